package io.github.treewy.tornado.internal.kernels;

import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;
import uk.ac.manchester.tornado.api.types.arrays.ShortArray;

/**
 * Moves ranges of buffers. TornadoVM uploads only whole arrays, so a write goes through a staging array. A graph has a
 * task for each buffer, and the request names the one that acts.
 */
public final class Transfers {
    public static final int THREADS = 128;
    public static final int BLOCKS = 128;

    // Fields of a request.
    public static final int BUFFER = 0;
    public static final int FROM = 1;
    public static final int TO = 2;
    public static final int COUNT = 3;
    public static final int REQUEST_WORDS = 4;

    /** The parameter that numbers the task's buffer. */
    public static final int INDEX = KernelParams.OWN;

    /** The parameter for the length of a result. */
    public static final int LENGTH = KernelParams.OWN;

    private Transfers() {}

    public static void idle(KernelContext context, IntArray params) {}

    public static void publishFloats(KernelContext context, IntArray params, FloatArray from, FloatArray to) {
        int i = context.globalIdx;
        if (i < params.get(LENGTH)) {
            to.set(i, from.get(i));
        }
    }

    public static void publishInts(KernelContext context, IntArray params, IntArray from, IntArray to) {
        int i = context.globalIdx;
        if (i < params.get(LENGTH)) {
            to.set(i, from.get(i));
        }
    }

    public static void write(
            KernelContext context,
            IntArray params,
            IntArray request,
            FloatArray staging,
            FloatArray wide,
            ShortArray halves,
            int narrow) {
        int thread = context.globalIdx;
        int count = count(params, request);
        for (int i = thread; i < count; i += BLOCKS * THREADS) {
            Halves.store(wide, halves, narrow, request.get(TO) + i, staging.get(i));
        }
    }

    public static void copy(
            KernelContext context, IntArray params, IntArray request, FloatArray wide, ShortArray halves, int narrow) {
        int thread = context.globalIdx;
        int count = count(params, request);
        for (int i = thread; i < count; i += BLOCKS * THREADS) {
            Halves.copy(wide, halves, narrow, request.get(FROM) + i, request.get(TO) + i);
        }
    }

    private static int count(IntArray params, IntArray request) {
        return request.get(BUFFER) == params.get(INDEX) ? request.get(COUNT) : 0;
    }
}
