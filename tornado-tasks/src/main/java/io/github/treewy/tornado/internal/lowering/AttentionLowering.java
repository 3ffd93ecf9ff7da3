package io.github.treewy.tornado.internal.lowering;

import static io.github.treewy.tornado.internal.lowering.Emitter.CONTEXT;
import static io.github.treewy.tornado.internal.lowering.Emitter.narrow;
import static uk.ac.manchester.tornado.api.common.TaskPackage.createPackage;

import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.tornado.internal.kernels.KvCache;
import io.github.treewy.tornado.internal.kernels.RowKernels;
import io.github.treewy.tornado.internal.kernels.TreeAttention;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/** The four launches of an attention layer. */
record AttentionLowering(Emitter to, Bucket bucket) {
    private static final int MAX_HEAD = 512;
    /** A thread keeps a sum for each query of its block, and blocks of more threads have fewer registers for each. */
    private static final int MANY_QUERIES = 64;

    private static final int FEW_QUERIES = 16;
    private static final int MAX_THREADS_FOR_MANY = 256;
    private static final int MAX_SPLITS = 32;
    /** Rows times splits: enough blocks to fill a GPU, and the bound of the scratch. */
    private static final int SPLIT_ROWS = 256;

    void attention(Op.TreeAttention op) {
        AttentionShape shape = op.shape();
        Sizes.require(shape.headDim(), MAX_HEAD, "dimensions in an attention head");
        Buffer cache = op.cache().pool();
        int rows = bucket.rows();
        int splits = splits();
        IntArray params = params(op, splits);
        FloatArray queries = to.scratch("queries", (long) rows * shape.queryWidth());
        FloatArray partial =
                to.scratch("partial attention", (long) rows * shape.heads() * splits * (shape.headDim() + 2));

        to.launch(
                Grid.covering(2 * shape.kvWidth(), bucket.sequences(), RowKernels.THREADS),
                createPackage(
                        "moveSlots",
                        KvCache::moveSlots,
                        CONTEXT,
                        params,
                        to.metadata(),
                        to.floats(cache),
                        to.halves(cache),
                        narrow(cache)));
        to.launch(
                new Grid(shape.heads() + shape.kvHeads(), rows, 1, KvCache.THREADS),
                createPackage(
                        "normAndRotate",
                        KvCache::normAndRotate,
                        CONTEXT,
                        params,
                        to.metadata(),
                        to.vectors(),
                        to.floats(op.queryAndGate()),
                        to.floats(op.k()),
                        to.floats(op.v()),
                        queries,
                        to.floats(cache),
                        to.halves(cache),
                        narrow(cache)));
        int threads = Math.max(MANY_QUERIES, Sizes.powerOfTwo(shape.headDim()));
        int tile = threads > MAX_THREADS_FOR_MANY ? FEW_QUERIES : MANY_QUERIES;
        int tiles = Math.ceilDiv(bucket.nodes() * (shape.heads() / shape.kvHeads()), tile);
        to.launch(
                new Grid(tiles, shape.kvHeads() * splits, bucket.sequences(), threads),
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
                        narrow(cache),
                        threads,
                        tile));
        to.launch(
                Grid.covering(shape.queryWidth(), rows, RowKernels.THREADS),
                createPackage(
                        "joinSplits",
                        TreeAttention::joinSplits,
                        CONTEXT,
                        params,
                        to.metadata(),
                        partial,
                        to.floats(op.queryAndGate()),
                        to.floats(op.out())));
    }

    private int splits() {
        long slots = (long) bucket.limits().pages() * AttentionShape.PAGE_TOKENS;
        long useful = Math.ceilDiv(slots, TreeAttention.SPAN * TreeAttention.SPANS_IN_A_SPLIT);
        return Math.clamp(Math.min(useful, SPLIT_ROWS / bucket.rows()), 1, MAX_SPLITS);
    }

    private IntArray params(Op.TreeAttention op, int splits) {
        AttentionShape shape = op.shape();
        return to.params()
                .with(KvCache.HEADS, shape.heads())
                .with(KvCache.KV_HEADS, shape.kvHeads())
                .with(KvCache.HEAD_DIM, shape.headDim())
                .with(KvCache.PAGE_STRIDE, op.cache().pool().width())
                .with(KvCache.PAGE_OFFSET, op.cache().offset())
                .with(KvCache.ROTARY_DIM, shape.rotaryDim())
                .with(KvCache.FREQUENCIES_AT, shape.frequencies())
                .with(KvCache.QUERY_NORM_AT, op.queryNorm())
                .with(KvCache.KEY_NORM_AT, op.keyNorm())
                .with(KvCache.EPS_AT, new float[] {op.eps()})
                .with(TreeAttention.SPLITS, splits)
                .with(TreeAttention.MASK_AT, to.workspace().layout().maskAt())
                .with(TreeAttention.MASK_WORDS, bucket.limits().maskWords())
                .build();
    }
}
