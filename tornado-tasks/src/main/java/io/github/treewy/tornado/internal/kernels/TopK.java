package io.github.treewy.tornado.internal.kernels;

import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.math.TornadoMath;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/** The largest values of each row and their log-softmax, in two launches: chunks of a row, then the chunks' winners. */
public final class TopK {
    public static final int THREADS = 64;

    public static final int WIDTH = KernelParams.OWN;
    public static final int K = KernelParams.OWN + 1;
    /** The values in a chunk, K or more. */
    public static final int CHUNK = KernelParams.OWN + 2;

    public static final int CHUNKS = KernelParams.OWN + 3;
    /** The word of the batch metadata that counts the rows. */
    public static final int COUNT_AT = KernelParams.OWN + 4;

    /** The width of a row of the log-probabilities, K or more. */
    public static final int OUT_WIDTH = KernelParams.OWN + 5;

    private static final int NOWHERE = Integer.MAX_VALUE;

    private TopK() {}

    /** A block for each chunk (x) of each row (y): its best values and their ids, and its sum of exp(value - best). */
    public static void topOfChunks(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            FloatArray logits,
            FloatArray values,
            IntArray ids,
            FloatArray sums) {
        LaunchCount.add(context, params, metadata);
        int lane = context.localIdx;
        int chunk = context.groupIdx;
        int row = context.groupIdy;
        int start = chunk * params.get(CHUNK);
        int length =
                row < metadata.get(params.get(COUNT_AT)) ? Math.min(params.get(CHUNK), params.get(WIDTH) - start) : 0;
        int from = row * params.get(WIDTH) + start;
        int slot = row * params.get(CHUNKS) + chunk;
        int k = params.get(K);

        float largest = 0;
        float value = Float.POSITIVE_INFINITY;
        int position = -1;
        for (int rank = 0; rank < Math.min(k, length); rank++) {
            position = next(context, lane, logits, from, length, value, position);
            value = logits.get(from + position);
            largest = rank == 0 ? value : largest;
            if (lane == 0) {
                values.set(slot * k + rank, value);
                ids.set(slot * k + rank, start + position);
            }
        }
        float share = 0;
        for (int i = lane; i < length; i += THREADS) {
            share += relative(logits.get(from + i), largest);
        }
        float sum = Block.sum(context, lane, THREADS, share);
        if (lane == 0) {
            sums.set(slot, sum);
        }
    }

    /** A block for each row (x). Among equal values, the order of the winners is that of their ids. */
    public static void topOfRows(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            FloatArray values,
            IntArray ids,
            FloatArray sums,
            IntArray topIds,
            FloatArray logProbabilities) {
        LaunchCount.add(context, params, metadata);
        int lane = context.localIdx;
        int row = context.groupIdx;
        int k = params.get(K);
        int chunks = params.get(CHUNKS);
        int ranks = row < metadata.get(params.get(COUNT_AT)) ? k : 0;
        int from = row * chunks * k;
        int length = (chunks - 1) * k + Math.min(k, params.get(WIDTH) - (chunks - 1) * params.get(CHUNK));

        float largest = Float.NEGATIVE_INFINITY;
        for (int chunk = 0; chunk < chunks; chunk++) {
            largest = TornadoMath.max(largest, values.get(from + chunk * k));
        }
        float share = 0;
        for (int chunk = lane; chunk < chunks; chunk += THREADS) {
            share += sums.get(row * chunks + chunk) * relative(values.get(from + chunk * k), largest);
        }
        // A NaN anywhere in the row has reached this sum.
        float logSum = TornadoMath.log(Block.sum(context, lane, THREADS, share));

        float value = Float.POSITIVE_INFINITY;
        int position = -1;
        for (int rank = 0; rank < ranks; rank++) {
            position = next(context, lane, values, from, length, value, position);
            value = values.get(from + position);
            if (lane == 0) {
                topIds.set(row * k + rank, Float.isNaN(logSum) ? -1 : ids.get(from + position));
                logProbabilities.set(row * params.get(OUT_WIDTH) + rank, value - largest - logSum);
            }
        }
    }

    /** {@code exp(value - largest)}, also where both are infinite. */
    private static float relative(float value, float largest) {
        return value == largest ? 1 : TornadoMath.exp(value - largest);
    }

    /** The position that follows {@code last} in descending order; some position in range if NaNs leave none. */
    private static int next(
            KernelContext context, int lane, FloatArray values, int from, int length, float lastValue, int last) {
        float[] bestValues = context.allocateFloatLocalArray(THREADS + Block.FAN);
        int[] bests = context.allocateIntLocalArray(THREADS + Block.FAN);
        Best own = new Best();
        for (int i = lane; i < length; i += THREADS) {
            float value = values.get(from + i);
            if (precedes(lastValue, last, value, i) > 0) {
                own.offer(value, i);
            }
        }
        bestValues[lane] = own.value[0];
        bests[lane] = own.position[0];
        Block.barrier(context);
        if (lane < Block.FAN) {
            for (int i = lane + Block.FAN; i < THREADS; i += Block.FAN) {
                own.offer(bestValues[i], bests[i]);
            }
            bestValues[THREADS + lane] = own.value[0];
            bests[THREADS + lane] = own.position[0];
        }
        Block.barrier(context);
        for (int i = THREADS; i < THREADS + Block.FAN; i++) {
            own.offer(bestValues[i], bests[i]);
        }
        return Math.min(own.position[0], length - 1);
    }

    /** Positive if a comes before b. */
    private static int precedes(float a, int positionOfA, float b, int positionOfB) {
        int earlier = positionOfA < positionOfB ? 1 : 0;
        return (a > b ? 1 : 0) + (a == b ? earlier : 0);
    }

    /** The first in order of what a thread has seen. */
    private static final class Best {
        final float[] value = {Float.NEGATIVE_INFINITY};
        final int[] position = {NOWHERE};

        void offer(float candidate, int at) {
            if (precedes(candidate, at, value[0], position[0]) > 0) {
                value[0] = candidate;
                position[0] = at;
            }
        }
    }
}
