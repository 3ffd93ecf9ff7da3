package io.github.treewy.tornado.internal.kernels;

import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.math.TornadoMath;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;
import uk.ac.manchester.tornado.api.types.arrays.ShortArray;

/**
 * Attention with a running softmax. A warp takes {@link #QUAD} query heads of one row that share a KV head, and one split
 * of the row's slots. The partial results are {@code [row][head][split][D + 2]}: the weighted sum of values, the largest
 * score, and the sum of weights.
 */
public final class TreeAttention {
    public static final int SPLITS = KvCache.OWN;
    public static final int MASK_AT = KvCache.OWN + 1;
    public static final int MASK_WORDS = KvCache.OWN + 2;
    public static final int WINDOW = KvCache.OWN + 3;
    /** The rows that the grid has room for. */
    public static final int GRID_ROWS = KvCache.OWN + 4;

    public static final int QUAD = 4;
    public static final int WARPS = 4;
    public static final int THREADS = WARPS * KvCache.WARP;

    // How the cache is stored, beside 0 for fp32 and 1 for bf16.
    /** In fp32, with heads of exactly 4 or 8 dimensions a lane. */
    public static final int WHOLE_F32 = 2;
    /** In bf16, which CUDA widens with one instruction. */
    public static final int CUDA_BF16 = 3;

    private static final int WARP = KvCache.WARP;
    private static final int STEP = SlotRange.STEP;
    /** From one score's shares to the next, which the lanes read side by side. */
    private static final int SHARE_ROW = WARP + 1;

    private TreeAttention() {}

    /**
     * The warps of a KV head (y) count the quads first, then the rows, then the splits (x), so those of a block mostly
     * read the same slots. A lane has {@code share} dimensions, and stands for one head and slot in a step's softmax.
     */
    public static void treeAttention(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            FloatArray queries,
            FloatArray cache,
            ShortArray halfCache,
            FloatArray partial,
            int storage,
            int share) {
        float[] shares = context.allocateFloatLocalArray(THREADS * SHARE_ROW);
        float[] scores = context.allocateFloatLocalArray(THREADS);
        float[] weights = context.allocateFloatLocalArray(THREADS);
        float[] rescales = context.allocateFloatLocalArray(THREADS);
        int[] lengths = context.allocateIntLocalArray(THREADS);
        float[] numbers = new float[WARP];
        float[] factors = new float[QUAD];

        int thread = context.localIdx;
        int lane = thread & (WARP - 1);
        int own = thread - lane;
        int kvHead = context.groupIdy;
        int heads = params.get(KvCache.HEADS);
        int group = heads / params.get(KvCache.KV_HEADS);
        int size = storage == WHOLE_F32 ? share * WARP : params.get(KvCache.HEAD_DIM);
        int quads = (group + QUAD - 1) / QUAD;
        int job = context.groupIdx * WARPS + thread / WARP;
        int row = job / quads % params.get(GRID_ROWS);
        int split = job / quads / params.get(GRID_ROWS);
        int firstHead = row * heads + kvHead * group + job % quads * QUAD;
        int count = Math.min(QUAD, group - job % quads * QUAD);
        int toValue = KvCache.keyToValue(params);
        SlotRange range = new SlotRange(params, metadata, row);
        int firstStep = range.firstStep + split * range.each;
        int steps = Math.min(range.each, range.endStep - firstStep);
        LaunchCount.add(context, params, metadata);

        HeadQuad quad = new HeadQuad(share, lane, size);
        quad.readQueries(queries, steps > 0 ? firstHead : 0, count);
        // Barriers are the block's, so its warps go on together until the last has finished.
        lengths[thread] = steps;
        Block.barrier(context);
        int longest = 0;
        for (int warp = 0; warp < WARPS; warp++) {
            longest = Math.max(longest, lengths[warp * WARP]);
        }

        float largest = -Float.MAX_VALUE;
        float total = 0;
        for (int step = 0; step < longest; step++) {
            int visible = step < steps ? range.visible(metadata, firstStep + step) : 0;
            // A warp with nothing to see reads the start of the cache, and drops what comes of it.
            int at = visible == 0
                    ? 0
                    : KvCache.keyAt(params, metadata, range.sequence, (firstStep + step) * STEP, kvHead);
            quad.readSlots(cache, halfCache, storage, at, visible);
            Block.barrier(context);
            quad.score(numbers);
            for (int i = 0; i < WARP; i++) {
                shares[(own + i) * SHARE_ROW + lane] = numbers[i];
            }
            // The values are on their way during the softmax.
            quad.readSlots(cache, halfCache, storage, at + toValue, visible);
            Block.barrier(context);
            float score = 0;
            for (int i = 0; i < WARP; i++) {
                score += shares[thread * SHARE_ROW + i];
            }
            int seen = visible >> (lane & (STEP - 1)) & 1;
            scores[thread] = seen == 0 ? -Float.MAX_VALUE : score;
            Block.barrier(context);
            float before = largest;
            for (int slot = 0; slot < STEP; slot++) {
                largest = TornadoMath.max(largest, scores[(thread & -STEP) + slot]);
            }
            float weight = seen == 0 ? 0 : TornadoMath.exp(score - largest);
            float rescale = TornadoMath.exp(before - largest);
            total = total * rescale + weight;
            weights[thread] = weight;
            rescales[thread] = rescale;
            Block.barrier(context);
            for (int head = 0; head < QUAD; head++) {
                factors[head] = rescales[own + head * STEP];
            }
            for (int i = 0; i < WARP; i++) {
                numbers[i] = weights[own + i];
            }
            if (visible != 0) {
                quad.add(factors, numbers);
            }
        }

        scores[thread] = total;
        Block.barrier(context);
        if (steps > 0) {
            int stride = params.get(SPLITS) * (size + 2);
            int to = firstHead * stride + split * (size + 2);
            quad.write(partial, to, stride, count);
            float all = 0;
            for (int slot = 0; slot < STEP; slot++) {
                all += scores[(thread & -STEP) + slot];
            }
            if (Math.min(count - lane / STEP, 2 - (lane & (STEP - 1))) > 0) {
                partial.set(to + lane / STEP * stride + size + (lane & 1), (lane & 1) == 0 ? largest : all);
            }
        }
    }
}
