package io.github.treewy.tornado.internal.lowering;

import static io.github.treewy.tornado.internal.lowering.Emitter.CONTEXT;
import static uk.ac.manchester.tornado.api.common.TaskPackage.createPackage;

import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.tornado.internal.kernels.TopK;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/** The launches that pick among logits. */
record SamplingLowering(Emitter to, Bucket bucket) {
    private static final int TOP_CHUNK = 2048;

    void topK(Op.TopK op) {
        topK(
                op.logits(),
                true,
                op.ids().columns(),
                to.ints(to.workspace().array(op.ids())),
                to.floats(op.logProbabilities()));
    }

    void topK(Buffer logits, boolean outputs, int k, IntArray topIds, FloatArray logProbabilities) {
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
}
