package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.math.TornadoMath;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;
import uk.ac.manchester.tornado.api.types.arrays.ShortArray;

/**
 * Attention with a running softmax. A query is one head of one node, and a block takes the queries of many nodes that
 * share a KV head, so that they share each read of a KV row. A long context is split over blocks, whose partial results
 * are {@code [row][head][split][D + 2]}: the weighted sum of values, the largest score, and the sum of weights.
 */
public final class TreeAttention {
    public static final int SPLITS = KvCache.OWN;
    public static final int MASK_AT = KvCache.OWN + 1;
    public static final int MASK_WORDS = KvCache.OWN + 2;

    /** A span of slots is one word of a mask. */
    public static final int SPAN = Integer.SIZE;
    /** Fewer spans are not worth a split. */
    public static final int SPANS_IN_A_SPLIT = 4;

    /** Dimensions of keys and queries in local memory at a time. */
    private static final int CHUNK = 32;
    /** Queries that are skipped together where the block has fewer than its tile. */
    private static final int BUNCH = 8;

    private TreeAttention() {}

    /**
     * A block for each tile of queries (x), KV head and split (y), and sequence (z). A thread stands in turn for a slot
     * when scoring, for a query in the softmax, and for a dimension of the values; there are enough for each.
     */
    public static void treeAttention(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            FloatArray queries,
            FloatArray cache,
            ShortArray halfCache,
            FloatArray partial,
            int narrow,
            int threads,
            int tile) {
        LaunchCount.add(context, params, metadata);
        int lane = context.localIdx;
        int stride = tile + 4;
        int[] slots = context.allocateIntLocalArray(SPAN);
        int[] queryHeads = context.allocateIntLocalArray(tile);
        float[] keyChunk = context.allocateFloatLocalArray(SPAN * (CHUNK + 1));
        float[] queryChunk = context.allocateFloatLocalArray(tile * CHUNK);
        float[] scores = context.allocateFloatLocalArray(SPAN * stride);
        float[] rescales = context.allocateFloatLocalArray(tile);
        float[] key = new float[CHUNK];
        float[] sums = new float[tile];
        Job worker = new Job(context, params, metadata, tile);
        int size = params.get(KvCache.HEAD_DIM);
        int ownRow = worker.row(Math.min(lane, worker.count - 1));
        if (lane < worker.count) {
            queryHeads[lane] = ownRow * params.get(KvCache.HEADS)
                    + worker.kvHead * worker.group
                    + (worker.first + lane) % worker.group;
        }
        for (int query = 0; query < tile; query++) {
            sums[query] = 0;
        }
        float largest = -Float.MAX_VALUE;
        float total = 0;

        for (int span = worker.firstSpan; span < worker.endSpan; span++) {
            // Slots that no query sees may never have been written, and are not read.
            if (lane < SPAN) {
                int seen = 0;
                for (int row = worker.row(0); row <= worker.row(worker.count - 1); row++) {
                    seen |= worker.visible(params, metadata, row, span);
                }
                int slot = span * SPAN
                        + lane
                        + (span < worker.sharedSpans ? 0 : worker.shared - worker.sharedSpans * SPAN);
                slots[lane] = ((seen >> lane) & 1) == 0
                        ? BatchMetadata.NONE
                        : KvCache.keyAt(params, metadata, worker.sequence, slot, worker.kvHead);
            }
            Block.barrier(context);

            for (int from = 0; from < size; from += CHUNK) {
                int dimension = from + (lane & (CHUNK - 1));
                for (int slot = lane >> 5; slot < SPAN; slot += threads / CHUNK) {
                    int at = dimension < size ? slots[slot] : BatchMetadata.NONE;
                    keyChunk[slot * (CHUNK + 1) + dimension - from] =
                            at < 0 ? 0 : Halves.load(cache, halfCache, narrow, at + dimension);
                }
                for (int query = lane >> 5; query < worker.count; query += threads / CHUNK) {
                    queryChunk[query * CHUNK + dimension - from] =
                            dimension < size ? queries.get(queryHeads[query] * size + dimension) : 0;
                }
                Block.barrier(context);
                int slot = lane & (SPAN - 1);
                for (int d = 0; d < CHUNK; d++) {
                    key[d] = keyChunk[slot * (CHUNK + 1) + d];
                }
                for (int query = lane >> 5; query < worker.count; query += threads / SPAN) {
                    float score = from == 0 ? 0 : scores[slot * stride + query];
                    for (int d = 0; d < CHUNK; d++) {
                        score += key[d] * queryChunk[query * CHUNK + d];
                    }
                    scores[slot * stride + query] = score;
                }
                Block.barrier(context);
            }

            if (lane < worker.count) {
                int visible = worker.visible(params, metadata, ownRow, span);
                float before = largest;
                for (int slot = 0; slot < SPAN; slot++) {
                    largest = ((visible >> slot) & 1) == 0
                            ? largest
                            : TornadoMath.max(largest, scores[slot * stride + lane]);
                }
                float rescale = TornadoMath.exp(before - largest);
                rescales[lane] = rescale;
                total *= rescale;
                for (int slot = 0; slot < SPAN; slot++) {
                    float weight =
                            ((visible >> slot) & 1) == 0 ? 0 : TornadoMath.exp(scores[slot * stride + lane] - largest);
                    scores[slot * stride + lane] = weight;
                    total += weight;
                }
            }
            Block.barrier(context);

            for (int query = 0; query < tile; query++) {
                sums[query] *= rescales[query];
            }
            int valueAt = KvCache.keyToValue(params) + lane;
            int mine = lane < size ? SPAN : 0;
            for (int slot = 0; slot < mine; slot++) {
                int at = slots[slot];
                float value = at < 0 ? 0 : Halves.load(cache, halfCache, narrow, at + valueAt);
                for (int bunch = 0; bunch < tile; bunch += BUNCH) {
                    if (bunch < worker.count) {
                        for (int query = 0; query < BUNCH; query++) {
                            sums[bunch + query] += scores[slot * stride + bunch + query] * value;
                        }
                    }
                }
            }
            Block.barrier(context);
        }

        Block.barrier(context);
        int splits = params.get(SPLITS);
        int written = lane < size ? worker.count : 0;
        for (int query = 0; query < tile; query++) {
            if (query < written) {
                partial.set((queryHeads[query] * splits + worker.split) * (size + 2) + lane, sums[query]);
            }
        }
        if (lane < worker.count) {
            int at = (queryHeads[lane] * splits + worker.split) * (size + 2) + size;
            partial.set(at, largest);
            partial.set(at + 1, total);
        }
    }

    /** A thread for each column (x) of each row (y): joins the splits and applies the gate. */
    public static void joinSplits(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            FloatArray partial,
            FloatArray queryAndGate,
            FloatArray out) {
        LaunchCount.add(context, params, metadata);
        int column = context.globalIdx;
        int row = context.groupIdy;
        int heads = params.get(KvCache.HEADS);
        int size = params.get(KvCache.HEAD_DIM);
        int splits = params.get(SPLITS);
        if (Math.min(metadata.get(BatchMetadata.ROWS) - row, heads * size - column) > 0) {
            int head = row * heads + column / size;
            int dimension = column % size;
            float largest = -Float.MAX_VALUE;
            for (int split = 0; split < splits; split++) {
                largest = TornadoMath.max(largest, partial.get((head * splits + split) * (size + 2) + size));
            }
            float sum = 0;
            float total = 0;
            for (int split = 0; split < splits; split++) {
                int at = (head * splits + split) * (size + 2);
                float weight = TornadoMath.exp(partial.get(at + size) - largest);
                sum += weight * partial.get(at + dimension);
                total += weight * partial.get(at + size + 1);
            }
            float gate = RowKernels.sigmoid(queryAndGate.get((2 * head + 1) * size + dimension));
            out.set(head * size + dimension, sum / total * gate);
        }
    }

    /** A block's queries and spans. The spans of the shared slots come first, then one for each word of the masks. */
    private static final class Job {
        final int sequence;
        final int kvHead;
        final int split;
        final int group;
        final int firstRow;
        final int first;
        final int count;
        final int shared;
        final int sharedSpans;
        final int firstSpan;
        final int endSpan;

        Job(KernelContext context, IntArray params, IntArray metadata, int tile) {
            int splits = params.get(SPLITS);
            int headAndSplit = context.groupIdy;
            sequence = context.groupIdz;
            first = context.groupIdx * tile;
            kvHead = headAndSplit / splits;
            split = headAndSplit % splits;
            group = params.get(KvCache.HEADS) / params.get(KvCache.KV_HEADS);
            firstRow = KernelParams.sequence(metadata, sequence, BatchMetadata.FIRST_ROW);
            int live = sequence < metadata.get(BatchMetadata.SEQUENCES) ? 1 : 0;
            int queries = live * KernelParams.sequence(metadata, sequence, BatchMetadata.ROW_COUNT) * group;
            count = Math.max(0, Math.min(tile, queries - first));
            shared = KernelParams.sequence(metadata, sequence, BatchMetadata.SHARED);
            sharedSpans = (shared + SPAN - 1) / SPAN;

            int usedWords = 0;
            int words = count > 0 ? params.get(MASK_WORDS) : 0;
            for (int word = 0; word < words; word++) {
                for (int row = row(0); row <= row(count - 1); row++) {
                    usedWords = KernelParams.row(params, metadata, row, params.get(MASK_AT) + word) == 0
                            ? usedWords
                            : word + 1;
                }
            }
            int spans = count > 0 ? sharedSpans + usedWords : 0;
            int each = Math.max(SPANS_IN_A_SPLIT, (spans + splits - 1) / splits);
            firstSpan = split * each;
            endSpan = Math.min(spans, firstSpan + each);
        }

        int row(int query) {
            return firstRow + (first + query) / group;
        }

        /** The slots of a span that a row attends to, a bit each. */
        int visible(IntArray params, IntArray metadata, int row, int span) {
            int left = shared - span * SPAN;
            int all = left < SPAN ? (1 << (left & (SPAN - 1))) - 1 : -1;
            return left > 0 ? all : KernelParams.row(params, metadata, row, params.get(MASK_AT) + span - sharedSpans);
        }
    }
}
