package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.math.TornadoMath;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/** Element-wise operations and norms. Unless said, a thread takes one column (x) of one row (y). */
public final class RowKernels {
    public static final int THREADS = 64;

    public static final int WIDTH = KernelParams.OWN;
    /** The word of the batch metadata that counts the rows. */
    public static final int COUNT_AT = KernelParams.OWN + 1;
    /** Where a launch's vectors lie: a norm's weights, or the gates' rates and biases. */
    public static final int WEIGHTS_AT = KernelParams.OWN + 2;

    public static final int BIASES_AT = KernelParams.OWN + 3;
    /** The rows that a gather takes are named by the words {@code SOURCES_AT + row * SOURCE_STRIDE}. */
    public static final int SOURCES_AT = KernelParams.OWN + 4;

    public static final int SOURCE_STRIDE = KernelParams.OWN + 5;
    /** The values that share a mean. */
    public static final int HEAD = KernelParams.OWN + 6;

    public static final int EPS_AT = KernelParams.OWN + 7;
    public static final int OUT_WIDTH = KernelParams.OWN + 8;
    public static final int OUT_COLUMN = KernelParams.OWN + 9;
    public static final int GATED = KernelParams.OWN + 10;

    private RowKernels() {}

    public static void gather(
            KernelContext context, IntArray params, IntArray metadata, FloatArray in, FloatArray out) {
        LaunchCount.add(context, params, metadata);
        int column = context.globalIdx;
        int row = context.groupIdy;
        if (inside(params, metadata, row, column)) {
            int source = metadata.get(params.get(SOURCES_AT) + row * params.get(SOURCE_STRIDE));
            out.set(row * params.get(WIDTH) + column, in.get(source * params.get(WIDTH) + column));
        }
    }

    public static void swiGlu(
            KernelContext context, IntArray params, IntArray metadata, FloatArray gate, FloatArray up) {
        LaunchCount.add(context, params, metadata);
        int column = context.globalIdx;
        int row = context.groupIdy;
        if (inside(params, metadata, row, column)) {
            int at = row * params.get(WIDTH) + column;
            gate.set(at, silu(gate.get(at)) * up.get(at));
        }
    }

    public static void gatedAdd(
            KernelContext context, IntArray params, IntArray metadata, FloatArray in, FloatArray gate, FloatArray out) {
        LaunchCount.add(context, params, metadata);
        int column = context.globalIdx;
        int row = context.groupIdy;
        if (inside(params, metadata, row, column)) {
            int at = row * params.get(WIDTH) + column;
            out.set(at, out.get(at) + sigmoid(gate.get(row)) * in.get(at));
        }
    }

    public static void deltaGates(
            KernelContext context, IntArray params, IntArray metadata, FloatArray vectors, FloatArray a, FloatArray b) {
        LaunchCount.add(context, params, metadata);
        int head = context.globalIdx;
        int row = context.groupIdy;
        if (inside(params, metadata, row, head)) {
            int at = row * params.get(WIDTH) + head;
            float step = softplus(a.get(at) + vectors.get(params.get(BIASES_AT) + head));
            a.set(at, vectors.get(params.get(WEIGHTS_AT) + head) * step);
            b.set(at, sigmoid(b.get(at)));
        }
    }

    /** A block for each head (x) of each row (y). With GATED the result is multiplied by {@code SiLU(gate)}. */
    public static void rmsNorm(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            FloatArray vectors,
            FloatArray in,
            FloatArray gate,
            FloatArray out,
            int threads) {
        LaunchCount.add(context, params, metadata);
        int lane = context.localIdx;
        int head = context.groupIdx;
        int row = context.groupIdy;
        int size = params.get(HEAD);
        int length = row < metadata.get(BatchMetadata.ROWS) ? size : 0;
        int from = row * params.get(WIDTH) + head * size;
        int to = row * params.get(OUT_WIDTH) + params.get(OUT_COLUMN) + head * size;
        int weightsAt = params.get(WEIGHTS_AT);
        int gated = params.get(GATED);
        float squares = 0;
        for (int i = lane; i < length; i += threads) {
            float value = in.get(from + i);
            squares += value * value;
        }
        float mean = Block.sum(context, lane, threads, squares) / size;
        float scale = 1 / TornadoMath.sqrt(mean + vectors.get(params.get(EPS_AT)));
        for (int i = lane; i < length; i += threads) {
            float value = in.get(from + i) * scale * vectors.get(weightsAt + i);
            out.set(to + i, gated == 0 ? value : value * silu(gate.get(from + i)));
        }
    }

    static float sigmoid(float x) {
        return 1 / (1 + TornadoMath.exp(-x));
    }

    static float silu(float x) {
        return x * sigmoid(x);
    }

    /** There is no log1p, so the rounding error of {@code 1 + small} is taken off to first order. */
    static float softplus(float x) {
        float small = TornadoMath.exp(-TornadoMath.abs(x));
        float sum = 1 + small;
        return TornadoMath.max(x, 0f) + (TornadoMath.log(sum) - (sum - 1 - small) / sum);
    }

    private static boolean inside(IntArray params, IntArray batch, int row, int column) {
        return Math.min(batch.get(params.get(COUNT_AT)) - row, params.get(WIDTH) - column) > 0;
    }
}
