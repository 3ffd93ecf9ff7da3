package io.github.treewy.tornado.internal.lowering;

import static io.github.treewy.tornado.internal.lowering.Emitter.CONTEXT;
import static io.github.treewy.tornado.internal.lowering.Emitter.narrow;
import static uk.ac.manchester.tornado.api.common.TaskPackage.createPackage;

import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Region;
import io.github.treewy.tornado.internal.kernels.AttentionSplits;
import io.github.treewy.tornado.internal.kernels.KvCache;
import io.github.treewy.tornado.internal.kernels.SlotRange;
import io.github.treewy.tornado.internal.kernels.TreeAttention;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/** The three launches of an attention layer. */
record AttentionLowering(Emitter to, Bucket bucket) {
    private static final int MAX_HEAD = 512;
    /** Contexts are split until there are this many warps: enough to fill a GPU, and the bound of the scratch. */
    private static final int WANTED_WARPS = 1024;

    private static final int MAX_SPLITS = 256;
    /** Up to this many splits, one warp joins them. */
    private static final int FEW_SPLITS = 8;

    void attention(Op.TreeAttention op) {
        AttentionShape shape = op.shape();
        Buffer cache = op.cache().pool();
        int rows = bucket.rows();
        int quads = rows * Math.ceilDiv(shape.heads() / shape.kvHeads(), TreeAttention.QUAD);
        int splits = splits(quads * shape.kvHeads());
        IntArray params = params(shape, op.keyNorm(), op.eps(), op.cache())
                .with(KvCache.HEADS, shape.heads())
                .with(KvCache.QUERY_STRIDE, shape.queryStride())
                .with(KvCache.QUERY_NORM_AT, op.queryNorm())
                .with(TreeAttention.SPLITS, splits)
                .with(TreeAttention.MASK_AT, to.workspace().layout().maskAt())
                .with(TreeAttention.MASK_WORDS, bucket.limits().maskWords())
                .with(TreeAttention.WINDOW, shape.window())
                .with(TreeAttention.GRID_ROWS, rows)
                .build();
        FloatArray queries = to.scratch("queries", (long) rows * shape.queryWidth());
        FloatArray partial =
                to.scratch("partial attention", (long) rows * shape.heads() * splits * (shape.headDim() + 2));

        storeKeys(shape, shape.heads(), params, to.floats(op.queryAndGate()), op.k(), op.v(), queries, cache);
        to.launch(
                new Grid(Math.ceilDiv(quads * splits, TreeAttention.WARPS), shape.kvHeads(), 1, TreeAttention.THREADS),
                createPackage(
                        "treeAttention",
                        TreeAttention::treeAttention,
                        CONTEXT,
                        params,
                        to.metadata(),
                        queries,
                        to.floats(cache),
                        to.halves(cache),
                        partial,
                        storage(shape, cache),
                        share(shape)));
        int threads = splits > FEW_SPLITS ? KvCache.THREADS : KvCache.WARP;
        to.launch(
                new Grid(Math.ceilDiv(shape.headDim(), KvCache.WARP), shape.heads(), rows, threads),
                createPackage(
                        "joinSplits",
                        AttentionSplits::joinSplits,
                        CONTEXT,
                        params,
                        to.metadata(),
                        partial,
                        to.floats(op.queryAndGate()),
                        to.floats(op.out()),
                        threads / KvCache.WARP));
    }

    /** The first launch alone, with no queries: it makes the moves, and stores the rows' k and v. */
    void store(AttentionShape shape, Buffer k, Buffer v, float[] keyNorm, float eps, Region cache) {
        IntArray params = params(shape, keyNorm, eps, cache).build();
        storeKeys(shape, 0, params, to.scratch("no queries", 1), k, v, to.scratch("queries", 1), cache.pool());
    }

    private void storeKeys(
            AttentionShape shape,
            int heads,
            IntArray params,
            FloatArray queryAndGate,
            Buffer k,
            Buffer v,
            FloatArray queries,
            Buffer cache) {
        int blocks = movers(shape) + Math.ceilDiv(bucket.rows() * (shape.kvHeads() + heads), KvCache.WARPS);
        to.launch(
                new Grid(blocks, 1, 1, KvCache.THREADS),
                createPackage(
                        "storeKeys",
                        KvCache::storeKeys,
                        CONTEXT,
                        params,
                        to.metadata(),
                        to.vectors(),
                        queryAndGate,
                        to.floats(k),
                        to.floats(v),
                        queries,
                        to.floats(cache),
                        to.halves(cache),
                        narrow(cache),
                        share(shape)));
    }

    private int movers(AttentionShape shape) {
        return bucket.sequences() * shape.kvHeads();
    }

    /** Dimensions of a head in each lane. */
    private static int share(AttentionShape shape) {
        Sizes.require(shape.headDim(), MAX_HEAD, "dimensions in an attention head");
        return Math.max(2, Sizes.powerOfTwo(Math.ceilDiv(shape.headDim(), KvCache.WARP)));
    }

    private int storage(AttentionShape shape, Buffer cache) {
        if (narrow(cache) != 0) {
            return to.cuda() != 0 ? TreeAttention.CUDA_BF16 : narrow(cache);
        }
        return shape.headDim() == 4 * KvCache.WARP || shape.headDim() == 8 * KvCache.WARP ? TreeAttention.WHOLE_F32 : 0;
    }

    private int splits(int warps) {
        long slots = (long) bucket.limits().pages() * AttentionShape.PAGE_TOKENS;
        long useful = Math.ceilDiv(slots, SlotRange.STEP * SlotRange.STEPS_IN_A_SPLIT);
        return Math.clamp(Math.min(useful, WANTED_WARPS / warps), 1, MAX_SPLITS);
    }

    private Emitter.ParamsBuilder params(AttentionShape shape, float[] keyNorm, float eps, Region cache) {
        return to.params()
                .with(KvCache.KV_HEADS, shape.kvHeads())
                .with(KvCache.HEAD_DIM, shape.headDim())
                .with(KvCache.PAGE_STRIDE, cache.pool().width())
                .with(KvCache.PAGE_OFFSET, cache.offset())
                .with(KvCache.ROTARY_DIM, shape.rotaryDim())
                .with(KvCache.FREQUENCIES_AT, shape.frequencies())
                .with(KvCache.KEY_NORM_AT, keyNorm)
                .with(KvCache.EPS_AT, new float[] {eps})
                .with(KvCache.MOVERS, movers(shape));
    }
}
