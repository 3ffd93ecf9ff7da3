package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/** Copies rows into wider ones. */
public final class Concat {
    public static final int WIDTH = KernelParams.OWN;
    public static final int OUT_WIDTH = KernelParams.OWN + 1;
    public static final int OUT_COLUMN = KernelParams.OWN + 2;

    private Concat() {}

    public static void concat(
            KernelContext context, IntArray params, IntArray metadata, FloatArray in, FloatArray out) {
        LaunchCount.add(context, params, metadata);
        int column = context.globalIdx;
        int row = context.groupIdy;
        if (row < metadata.get(BatchMetadata.ROWS) && column < params.get(WIDTH)) {
            out.set(
                    row * params.get(OUT_WIDTH) + params.get(OUT_COLUMN) + column,
                    in.get(row * params.get(WIDTH) + column));
        }
    }
}
