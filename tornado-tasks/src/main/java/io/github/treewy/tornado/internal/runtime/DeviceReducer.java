package io.github.treewy.tornado.internal.runtime;

import io.github.treewy.core.internal.spi.Op;

/** Sums rows that lie on each rank's device. A library that does so between the devices, such as NCCL, would be one. */
interface DeviceReducer {
    /** Does the operation on the first {@code rows} rows, between two runs of the executable that holds them. */
    void allReduce(TornadoExecutable device, Op.AllReduce op, int rows);
}
