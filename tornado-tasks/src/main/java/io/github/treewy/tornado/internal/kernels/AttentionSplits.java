package io.github.treewy.tornado.internal.kernels;

import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.math.TornadoMath;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/** The end of {@link TreeAttention}: it joins the splits, and applies the gate if there is one. */
public final class AttentionSplits {
    private static final int WARP = KvCache.WARP;
    /** Splits whose loads are on their way together. */
    private static final int BUNCH = 4;

    private AttentionSplits() {}

    /** A block for each 32 dimensions (x) of each head (y) of each row (z). Its warps share the splits. */
    public static void joinSplits(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            FloatArray partial,
            FloatArray queryAndGate,
            FloatArray out,
            int warps) {
        float[] parts = context.allocateFloatLocalArray(3 * warps * WARP);
        float[] found = new float[3 * BUNCH];
        int thread = context.localIdx;
        int row = context.groupIdz;
        int head = row * params.get(KvCache.HEADS) + context.groupIdy;
        int size = params.get(KvCache.HEAD_DIM);
        int stride = params.get(KvCache.QUERY_STRIDE);
        int dimension = context.groupIdx * WARP + (thread & (WARP - 1));
        int start = head * params.get(TreeAttention.SPLITS) * (size + 2);
        int splits = dimension < size ? 1 : 0;
        splits *= new SlotRange(params, metadata, row).splits;
        float gate = queryAndGate.get(splits > 0 ? (head + 1) * stride - size + dimension : 0);
        LaunchCount.add(context, params, metadata);

        float largest = -Float.MAX_VALUE;
        float sum = 0;
        float total = 0;
        for (int first = thread / WARP * BUNCH; first < splits; first += warps * BUNCH) {
            for (int i = 0; i < BUNCH; i++) {
                int at = start + Math.min(first + i, splits - 1) * (size + 2);
                found[3 * i] = partial.get(at + size);
                found[3 * i + 1] = partial.get(at + dimension);
                found[3 * i + 2] = partial.get(at + size + 1);
            }
            float before = largest;
            for (int i = 0; i < BUNCH; i++) {
                largest = TornadoMath.max(largest, found[3 * i]);
            }
            float rescale = TornadoMath.exp(before - largest);
            sum *= rescale;
            total *= rescale;
            for (int i = 0; i < BUNCH; i++) {
                float weight = TornadoMath.exp(found[3 * i] - largest) * (first + i < splits ? 1 : 0);
                sum += weight * found[3 * i + 1];
                total += weight * found[3 * i + 2];
            }
        }
        parts[3 * thread] = largest;
        parts[3 * thread + 1] = sum;
        parts[3 * thread + 2] = total;
        Block.barrier(context);

        if (Math.min(splits, WARP - thread) > 0) {
            for (int other = thread + WARP; other < warps * WARP; other += WARP) {
                float before = largest;
                largest = TornadoMath.max(largest, parts[3 * other]);
                float rescale = TornadoMath.exp(before - largest);
                float weight = TornadoMath.exp(parts[3 * other] - largest);
                sum = sum * rescale + weight * parts[3 * other + 1];
                total = total * rescale + weight * parts[3 * other + 2];
            }
            out.set(head * size + dimension, sum / total * (stride > size ? RowKernels.sigmoid(gate) : 1));
        }
    }
}
