package io.github.treewy.tornado.internal.lowering;

import static io.github.treewy.tornado.internal.lowering.Emitter.CONTEXT;
import static uk.ac.manchester.tornado.api.common.TaskPackage.createPackage;

import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.tornado.internal.kernels.Sample;
import io.github.treewy.tornado.internal.kernels.TopK;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/** The launches that pick among logits. */
record SamplingLowering(Emitter to, Bucket bucket) {
    private static final int TOP_CHUNK = 2048;

    /** Ids and counts of tokens pass through floats, which are exact up to here. */
    private static final int MAX_SAMPLED_TOKENS = 1 << 24;

    void topK(Op.TopK op) {
        topK(
                op.logits(),
                true,
                op.ids().columns(),
                to.ints(to.workspace().array(op.ids())),
                to.floats(op.logProbabilities()),
                op.logProbabilities().columns());
    }

    void topK(Buffer logits, boolean outputs, int k, IntArray topIds, FloatArray logProbabilities) {
        topK(logits, outputs, k, topIds, logProbabilities, k);
    }

    private void topK(
            Buffer logits, boolean outputs, int k, IntArray topIds, FloatArray logProbabilities, int outWidth) {
        if (k > logits.width()) {
            throw new IllegalArgumentException("cannot take the largest " + k + " of " + logits);
        }
        int rows = outputs ? bucket.outputs() : bucket.rows();
        int chunk = Math.max(TOP_CHUNK, k);
        int chunks = Math.ceilDiv(logits.columns(), chunk);
        IntArray params = to.params()
                .with(TopK.WIDTH, logits.width())
                .with(TopK.K, k)
                .with(TopK.CHUNK, chunk)
                .with(TopK.CHUNKS, chunks)
                .with(TopK.COUNT_AT, outputs ? BatchMetadata.OUTPUTS : BatchMetadata.ROWS)
                .with(TopK.OUT_WIDTH, outWidth)
                .build();
        FloatArray values = to.scratch("chunk winners", (long) rows * chunks * k);
        IntArray ids = to.intScratch("chunk winners' ids", (long) rows * chunks * k);
        FloatArray sums = to.scratch("chunk sums", (long) rows * chunks);
        to.launch(
                new Grid(chunks, rows, 1, TopK.THREADS),
                createPackage(
                        "topOfChunks",
                        TopK::topOfChunks,
                        CONTEXT,
                        params,
                        to.metadata(),
                        to.floats(logits),
                        values,
                        ids,
                        sums));
        to.launch(
                new Grid(rows, 1, 1, TopK.THREADS),
                createPackage(
                        "topOfRows",
                        TopK::topOfRows,
                        CONTEXT,
                        params,
                        to.metadata(),
                        values,
                        ids,
                        sums,
                        topIds,
                        logProbabilities));
    }

    void sample(Op.Sample op) {
        int width = op.logits().columns();
        Sizes.require(width, MAX_SAMPLED_TOKENS, "tokens in a vocabulary");
        BatchMetadata layout = to.workspace().layout();
        int rows = bucket.outputs();
        int chunks = Math.ceilDiv(width, Sample.CHUNK);
        IntArray params = to.params()
                .with(Sample.WIDTH, width)
                .with(Sample.CHUNKS, chunks)
                .with(Sample.IDS_WIDTH, op.ids().width())
                .with(Sample.DRAWS_AT, layout.drawsAt())
                .with(Sample.DRAW_WORDS, layout.drawWords())
                .with(Sample.OUT_WIDTH, op.out().width())
                .with(Sample.OUT_COLUMN, op.column())
                .build();
        FloatArray logits = to.floats(op.logits());
        IntArray ids = to.ints(to.workspace().array(op.ids()));
        long blocks = (long) rows * chunks;
        FloatArray histograms = to.scratch("histograms", blocks * Sample.BINS);
        FloatArray brackets = to.scratch("brackets", (long) rows * Sample.BRACKET_WORDS);
        FloatArray heats = to.scratch("heats", blocks * Sample.HEAT_WORDS);
        IntArray undecided = to.intScratch("undecided tokens", blocks * Sample.THREADS);
        IntArray open = to.intScratch("tokens in a search", blocks * Sample.THREADS);
        Grid everyChunk = new Grid(chunks, rows, 1, Sample.THREADS);
        to.launch(
                everyChunk,
                createPackage("binChunks", Sample::binChunks, CONTEXT, params, to.metadata(), logits, ids, histograms));
        to.launch(
                everyChunk,
                createPackage(
                        "raceChunks",
                        Sample::raceChunks,
                        CONTEXT,
                        params,
                        to.metadata(),
                        logits,
                        ids,
                        histograms,
                        brackets,
                        undecided,
                        heats));
        to.launch(
                new Grid(rows, 1, 1, Sample.THREADS),
                createPackage(
                        "raceRows",
                        Sample::raceRows,
                        CONTEXT,
                        params,
                        to.metadata(),
                        logits,
                        ids,
                        brackets,
                        undecided,
                        open,
                        heats,
                        to.floats(op.out())));
    }
}
