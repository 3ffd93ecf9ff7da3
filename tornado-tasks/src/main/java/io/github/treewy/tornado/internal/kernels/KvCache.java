package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.math.TornadoMath;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;
import uk.ac.manchester.tornado.api.types.arrays.ShortArray;

/** What comes before attention: last round's commit, then this round's q, k and v. A page is [2][KV head][slot][D]. */
public final class KvCache {
    public static final int THREADS = 32;

    public static final int HEADS = KernelParams.OWN;
    public static final int KV_HEADS = KernelParams.OWN + 1;
    public static final int HEAD_DIM = KernelParams.OWN + 2;
    public static final int PAGE_STRIDE = KernelParams.OWN + 3;
    public static final int PAGE_OFFSET = KernelParams.OWN + 4;
    public static final int ROTARY_DIM = KernelParams.OWN + 5;
    public static final int FREQUENCIES_AT = KernelParams.OWN + 6;
    public static final int QUERY_NORM_AT = KernelParams.OWN + 7;
    public static final int KEY_NORM_AT = KernelParams.OWN + 8;
    public static final int EPS_AT = KernelParams.OWN + 9;
    static final int OWN = KernelParams.OWN + 10;

    private static final int PAGE = AttentionShape.PAGE_TOKENS;

    private KvCache() {}

    /** A thread for each element of a slot (x) of each sequence (y), which does the moves in their order. */
    public static void moveSlots(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            FloatArray cache,
            ShortArray halfCache,
            int narrow) {
        LaunchCount.add(context, params, metadata);
        int element = context.globalIdx;
        int sequence = context.groupIdy;
        int size = params.get(HEAD_DIM);
        int head = element / size;
        int mine = Math.min(metadata.get(BatchMetadata.SEQUENCES) - sequence, 2 * params.get(KV_HEADS) - head);
        int moves = mine > 0 ? KernelParams.sequence(metadata, sequence, BatchMetadata.MOVE_COUNT) : 0;
        for (int move = 0; move < moves; move++) {
            int pair = KernelParams.sequence(metadata, sequence, BatchMetadata.MOVES_AT) + 2 * move;
            int from = keyAt(params, metadata, sequence, metadata.get(pair), head);
            int to = keyAt(params, metadata, sequence, metadata.get(pair + 1), head);
            Halves.copy(cache, halfCache, narrow, from + element % size, to + element % size);
        }
    }

    /** A block for each query head, then each KV head (x), of each row (y). Queries leave scaled for the softmax. */
    public static void normAndRotate(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            FloatArray vectors,
            FloatArray queryAndGate,
            FloatArray k,
            FloatArray v,
            FloatArray queries,
            FloatArray cache,
            ShortArray halfCache,
            int narrow) {
        LaunchCount.add(context, params, metadata);
        int lane = context.localIdx;
        int unit = context.groupIdx;
        int row = context.groupIdy;
        int heads = params.get(HEADS);
        int size = params.get(HEAD_DIM);
        int kvHead = unit - heads;
        int length = row < metadata.get(BatchMetadata.ROWS) ? size : 0;
        int from = size * (kvHead < 0 ? 2 * (row * heads + unit) : row * params.get(KV_HEADS) + kvHead);
        int normAt = params.get(kvHead < 0 ? QUERY_NORM_AT : KEY_NORM_AT);
        int pairs = params.get(ROTARY_DIM) >> 1;

        float squares = 0;
        for (int i = lane; i < length; i += THREADS) {
            float value = kvHead < 0 ? queryAndGate.get(from + i) : k.get(from + i);
            squares += value * value;
        }
        float mean = Block.sum(context, lane, THREADS, squares) / size;
        float scale = 1 / TornadoMath.sqrt(mean + vectors.get(params.get(EPS_AT)));
        for (int i = lane; i < length; i += THREADS) {
            float value = (kvHead < 0 ? queryAndGate.get(from + i) : k.get(from + i)) * scale * vectors.get(normAt + i);
            if (i < 2 * pairs) {
                int partner = i < pairs ? i + pairs : i - pairs;
                float other = kvHead < 0 ? queryAndGate.get(from + partner) : k.get(from + partner);
                float position = KernelParams.row(params, metadata, row, BatchMetadata.POSITION);
                float angle = position * vectors.get(params.get(FREQUENCIES_AT) + Math.min(i, partner));
                float sign = i < pairs ? -1 : 1;
                value = value * TornadoMath.cos(angle)
                        + sign * other * scale * vectors.get(normAt + partner) * TornadoMath.sin(angle);
            }
            if (kvHead < 0) {
                queries.set((row * heads + unit) * size + i, value / TornadoMath.sqrt((float) size));
            } else {
                int sequence = KernelParams.row(params, metadata, row, BatchMetadata.SEQUENCE);
                int slot = KernelParams.sequence(metadata, sequence, BatchMetadata.SHARED)
                        + KernelParams.row(params, metadata, row, BatchMetadata.TAIL);
                int at = keyAt(params, metadata, sequence, slot, kvHead) + i;
                Halves.store(cache, halfCache, narrow, at, value);
                Halves.store(cache, halfCache, narrow, at + keyToValue(params), v.get(from + i));
            }
        }
    }

    /** Where a slot's key starts. Heads past the KV heads are the values. */
    static int keyAt(IntArray params, IntArray metadata, int sequence, int slot, int head) {
        int page = metadata.get(KernelParams.sequence(metadata, sequence, BatchMetadata.PAGES_AT) + slot / PAGE);
        return page * params.get(PAGE_STRIDE)
                + params.get(PAGE_OFFSET)
                + (head * PAGE + slot % PAGE) * params.get(HEAD_DIM);
    }

    static int keyToValue(IntArray params) {
        return params.get(KV_HEADS) * PAGE * params.get(HEAD_DIM);
    }
}
