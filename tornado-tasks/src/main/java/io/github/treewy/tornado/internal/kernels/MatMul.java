package io.github.treewy.tornado.internal.kernels;

import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;
import uk.ac.manchester.tornado.api.types.arrays.LongArray;

/**
 * Products with weights in {@link Slab}s. A warp streams the slabs of one tile, or with split-K every second, fourth or
 * eighth of them. A lane keeps the sums of its two weight rows with every batch row in registers.
 */
public final class MatMul {
    public static final int THREADS = Operand.THREADS;
    public static final int WARPS = THREADS / Slab.LANES;
    /** The batch rows that share one reading of the weights. */
    public static final int BATCH = 16;
    /** Batch rows are multiplied in whole bunches, whose spare rows may hold anything. */
    static final int BUNCH = 4;

    /** The blocks along y. The tiles of one lie so far apart, so that neighbouring blocks read neighbouring slabs. */
    public static final int BLOCKS = Operand.NEXT;

    /** The binary logarithm of the warps that share a tile. */
    public static final int SPLIT = Operand.NEXT + 1;
    /** The experts of this launch. With none, the product is dense and {@code batch} is the batch metadata. */
    public static final int EXPERTS = Operand.NEXT + 2;

    public static final int FIRST_EXPERT = Operand.NEXT + 3;
    static final int NEXT = Operand.NEXT + 4;
    public static final int LEVELS_AT = Segments.NEXT;

    private MatMul() {}

    /** One row of at most a piece, which every block prepares for itself while its first slabs are on their way. */
    public static void multiplyRow(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            FloatArray vectors,
            LongArray weights,
            FloatArray in,
            FloatArray gate,
            FloatArray a,
            FloatArray b,
            FloatArray c,
            FloatArray d,
            int format,
            int mode) {
        TileProduct.multiply(
                context, params, metadata, metadata, vectors, weights, weights, in, gate, a, b, c, d, format, mode, 1,
                false);
    }

    /** The same by dp4a. It is a kernel of its own because the OpenCL back end stops at the sight of that. */
    public static void dotRow(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            FloatArray vectors,
            LongArray weights,
            FloatArray in,
            FloatArray gate,
            FloatArray a,
            FloatArray b,
            FloatArray c,
            FloatArray d,
            int format,
            int mode) {
        TileProduct.multiply(
                context, params, metadata, metadata, vectors, weights, weights, in, gate, a, b, c, d, format, mode, 1,
                true);
    }

    /**
     * Rows from {@link Operand#prepare}: a block for each 16 of them (x) and each few tiles (y). For experts, {@code
     * batch} is the routing of {@link Experts}, and x is a sorted position.
     */
    public static void multiplyRows(
            KernelContext context,
            IntArray params,
            IntArray batch,
            IntArray metadata,
            FloatArray vectors,
            LongArray weights,
            LongArray words,
            FloatArray floats,
            FloatArray a,
            FloatArray b,
            FloatArray c,
            FloatArray d,
            int format,
            int mode) {
        TileProduct.multiply(
                context, params, batch, metadata, vectors, weights, words, floats, floats, a, b, c, d, format, mode,
                BATCH, false);
    }

    /** The same by dp4a. */
    public static void dotRows(
            KernelContext context,
            IntArray params,
            IntArray batch,
            IntArray metadata,
            FloatArray vectors,
            LongArray weights,
            LongArray words,
            FloatArray floats,
            FloatArray a,
            FloatArray b,
            FloatArray c,
            FloatArray d,
            int format,
            int mode) {
        TileProduct.multiply(
                context, params, batch, metadata, vectors, weights, words, floats, floats, a, b, c, d, format, mode,
                BATCH, true);
    }
}
