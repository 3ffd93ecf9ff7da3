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

    // Fields of a request.
    public static final int BUFFER = 0;
    public static final int FROM = 1;
    public static final int TO = 2;
    public static final int COUNT = 3;
    /** The first element of the staging array repeats this, which shows that both were uploaded. */
    public static final int SERIAL = 4;

    public static final int LAUNCHES = 5;
    public static final int REQUEST_WORDS = 6;

    // Parameters of a write or a copy: the number of the task's buffer, and the threads in its grid.
    public static final int INDEX = KernelParams.OWN;
    public static final int STRIDE = KernelParams.OWN + 1;

    // Parameters of publish.
    public static final int FLOATS = KernelParams.OWN;
    public static final int FLOATS_AT = KernelParams.OWN + 1;
    public static final int INTS = KernelParams.OWN + 2;
    public static final int INTS_AT = KernelParams.OWN + 3;

    private Transfers() {}

    public static void idle(KernelContext context, IntArray params) {}

    /**
     * Gathers results into the receipt, whose first element is the launch count. One download then brings them all, or
     * shows that it did not. An int takes two floats: its high and its low 16 bits.
     */
    public static void publish(
            KernelContext context,
            IntArray params,
            FloatArray floats,
            IntArray ints,
            IntArray counted,
            FloatArray receipt) {
        LaunchCount.add(context, params, counted);
        int i = context.globalIdx;
        if (i == 0) {
            receipt.set(0, counted.get(params.get(KernelParams.LAUNCHES_AT)));
        }
        if (i < params.get(FLOATS)) {
            receipt.set(params.get(FLOATS_AT) + i, floats.get(i));
        }
        if (i < params.get(INTS)) {
            receipt.set(params.get(INTS_AT) + 2 * i, ints.get(i) >> 16);
            receipt.set(params.get(INTS_AT) + 2 * i + 1, ints.get(i) & 0xffff);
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
        if ((int) staging.get(0) == request.get(SERIAL)) {
            LaunchCount.add(context, params, request);
        }
        for (int i = thread; i < count; i += params.get(STRIDE)) {
            Halves.store(wide, halves, narrow, request.get(TO) + i, staging.get(1 + i));
        }
    }

    public static void copy(
            KernelContext context, IntArray params, IntArray request, FloatArray wide, ShortArray halves, int narrow) {
        LaunchCount.add(context, params, request);
        int thread = context.globalIdx;
        int count = count(params, request);
        int from = request.get(FROM);
        int to = request.get(TO);
        int stride = params.get(STRIDE);
        // Counting rounds, and not elements, keeps the index from overflowing in a pool of nearly 2^31.
        int rounds = thread < count ? (count - thread - 1) / stride + 1 : 0;
        for (int round = 0; round < rounds; round++) {
            int i = thread + round * stride;
            Halves.copy(wide, halves, narrow, from + i, to + i);
        }
    }

    private static int count(IntArray params, IntArray request) {
        return request.get(BUFFER) == params.get(INDEX) ? request.get(COUNT) : 0;
    }
}
