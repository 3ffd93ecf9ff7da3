package io.github.treewy.tornado.internal.runtime;

import io.github.treewy.core.internal.spi.Op;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/** An all-reduce as a download, a sum among the hosts, and an upload. */
final class HostStaging implements DeviceReducer {
    private float[] values = {};
    private MemorySegment memory = MemorySegment.NULL;

    @Override
    public void allReduce(TornadoExecutable device, Op.AllReduce op, int rows) {
        int count = rows * op.rows().columns();
        if (values.length != count) {
            values = new float[count];
        }
        MemorySegment onHeap = MemorySegment.ofArray(values);
        if (memory.byteSize() < onHeap.byteSize()) {
            memory = Arena.ofAuto().allocate(op.rows().bytes(), Float.BYTES);
        }
        device.read(op.rows(), 0, values);
        MemorySegment sum = memory.asSlice(0, onHeap.byteSize()).copyFrom(onHeap);
        op.ranks().allReduce(sum);
        onHeap.copyFrom(sum);
        device.write(op.rows(), 0, values);
    }
}
