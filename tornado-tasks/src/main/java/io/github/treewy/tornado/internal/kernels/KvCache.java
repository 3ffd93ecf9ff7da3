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
    public static final int WARP = 32;
    public static final int WARPS = 8;
    public static final int THREADS = WARPS * WARP;

    /** Query heads; 0 where only keys and values are stored. */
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
    public static final int QUERY_STRIDE = KernelParams.OWN + 10;
    /** How many blocks at the start of the grid make the moves: one for each KV head of each sequence. */
    public static final int MOVERS = KernelParams.OWN + 11;

    static final int OWN = KernelParams.OWN + 12;

    private static final int PAGE = AttentionShape.PAGE_TOKENS;

    private KvCache() {}

    /**
     * After the {@link #MOVERS}, a warp for each KV head and query head of each row, with {@code share} dimensions a lane.
     * A key whose slot a move reads is left to the block that moves. Queries leave scaled for the softmax.
     */
    public static void storeKeys(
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
            int narrow,
            int share) {
        int thread = context.localIdx;
        int block = context.groupIdx;
        int lane = thread & (WARP - 1);
        int warp = thread / WARP;
        int heads = params.get(HEADS);
        int kvHeads = params.get(KV_HEADS);
        int size = params.get(HEAD_DIM);
        int pairs = params.get(ROTARY_DIM) >> 1;
        int job = (block - params.get(MOVERS)) * WARPS + warp;
        int mover = job < 0 ? 1 : 0;
        int moved = mover * (block / kvHeads);
        int unit = job < 0 ? block % kvHeads : job % (kvHeads + heads);
        int moves = (moved < metadata.get(BatchMetadata.SEQUENCES) ? mover : 0)
                * KernelParams.sequence(metadata, moved, BatchMetadata.MOVE_COUNT);
        int firstRow = KernelParams.sequence(metadata, moved, BatchMetadata.FIRST_ROW);
        int rows = Math.min(moves, 1) * KernelParams.sequence(metadata, moved, BatchMetadata.ROW_COUNT);
        int passes = job < 0 ? (rows + WARPS - 1) / WARPS : 1;
        int end = job < 0 ? firstRow + rows : metadata.get(BatchMetadata.ROWS);
        LaunchCount.add(context, params, metadata);

        for (int move = 0; move < moves; move++) {
            int pair = KernelParams.sequence(metadata, moved, BatchMetadata.MOVES_AT) + 2 * move;
            int from = keyAt(params, metadata, moved, metadata.get(pair), unit);
            int to = keyAt(params, metadata, moved, metadata.get(pair + 1), unit);
            for (int i = thread; i < 2 * size; i += THREADS) {
                int element = i < size ? i : i - size + keyToValue(params);
                Halves.copy(cache, halfCache, narrow, from + element, to + element);
            }
        }

        float[] squares = context.allocateFloatLocalArray(THREADS);
        float[] head = new float[share];
        float[] weights = new float[share];
        float[] values = new float[share];
        for (int pass = 0; pass < passes; pass++) {
            // The moves have read what this overwrites.
            context.globalBarrier();
            int row = job < 0 ? firstRow + pass * WARPS + warp : job / (kvHeads + heads);
            int to = row < end ? destination(params, metadata, row, unit, mover) : BatchMetadata.NONE;
            int from = unit < kvHeads
                    ? (row * kvHeads + unit) * size
                    : (row * heads + unit - kvHeads) * params.get(QUERY_STRIDE);
            int normAt = params.get(unit < kvHeads ? KEY_NORM_AT : QUERY_NORM_AT);
            float sum = 0;
            if (to >= 0) {
                for (int j = 0; j < share; j++) {
                    int i = Math.min(j * WARP + lane, size - 1);
                    head[j] = unit < kvHeads ? k.get(from + i) : queryAndGate.get(from + i);
                    values[j] = v.get(unit < kvHeads ? from + i : 0);
                    weights[j] = vectors.get(normAt + i);
                }
                for (int j = 0; j < share; j++) {
                    sum += j * WARP + lane < size ? head[j] * head[j] : 0;
                }
            }
            squares[thread] = sum;
            Block.barrier(context);
            if (to >= 0) {
                float total = 0;
                for (int i = 0; i < WARP; i++) {
                    total += squares[warp * WARP + i];
                }
                float scale = 1 / TornadoMath.sqrt(total / size + vectors.get(params.get(EPS_AT)));
                scale = unit < kvHeads ? scale : scale / TornadoMath.sqrt((float) size);
                int query = unit - kvHeads;
                int valueAt = to + keyToValue(params);
                for (int j = 0; j < share; j++) {
                    int i = j * WARP + lane;
                    if (Math.min(size - 1 - i, i - 2 * pairs) >= 0) {
                        put(queries, cache, halfCache, narrow, query, to + i, head[j] * scale * weights[j]);
                    }
                    if (Math.min(size - i, -query) > 0) {
                        Halves.store(cache, halfCache, narrow, valueAt + i, values[j]);
                    }
                }
                float position = KernelParams.row(params, metadata, row, BatchMetadata.POSITION);
                for (int i = lane; i < pairs; i += WARP) {
                    float first = query < 0 ? k.get(from + i) : queryAndGate.get(from + i);
                    float second = query < 0 ? k.get(from + i + pairs) : queryAndGate.get(from + i + pairs);
                    first *= scale * vectors.get(normAt + i);
                    second *= scale * vectors.get(normAt + i + pairs);
                    float angle = position * vectors.get(params.get(FREQUENCIES_AT) + i);
                    float cos = TornadoMath.cos(angle);
                    float sin = TornadoMath.sin(angle);
                    put(queries, cache, halfCache, narrow, query, to + i, first * cos - second * sin);
                    put(queries, cache, halfCache, narrow, query, to + i + pairs, second * cos + first * sin);
                }
            }
        }
    }

    /** Where a row's key goes in the cache, or its query in the queries. NONE if that is another block's work. */
    private static int destination(IntArray params, IntArray metadata, int row, int unit, int mover) {
        int query = unit - params.get(KV_HEADS);
        int sequence = KernelParams.row(params, metadata, row, BatchMetadata.SEQUENCE);
        int slot = KernelParams.sequence(metadata, sequence, BatchMetadata.SHARED)
                + KernelParams.row(params, metadata, row, BatchMetadata.TAIL);
        int list = KernelParams.sequence(metadata, sequence, BatchMetadata.MOVES_AT);
        int words = 2 * KernelParams.sequence(metadata, sequence, BatchMetadata.MOVE_COUNT);
        int touched = 0;
        for (int i = 0; i < words; i++) {
            touched |= metadata.get(list + i) == slot ? 1 : 0;
        }
        int key = touched == mover ? keyAt(params, metadata, sequence, slot, query < 0 ? unit : 0) : BatchMetadata.NONE;
        return query < 0 ? key : (row * params.get(HEADS) + query) * params.get(HEAD_DIM);
    }

    private static void put(
            FloatArray queries, FloatArray cache, ShortArray halfCache, int narrow, int query, int at, float value) {
        if (query < 0) {
            Halves.store(cache, halfCache, narrow, at, value);
        } else {
            queries.set(at, value);
        }
    }

    /** Where a slot's key starts. */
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
