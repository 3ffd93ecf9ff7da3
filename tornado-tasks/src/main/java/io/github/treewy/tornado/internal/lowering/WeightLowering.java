package io.github.treewy.tornado.internal.lowering;

import static io.github.treewy.tornado.internal.lowering.Emitter.CONTEXT;
import static uk.ac.manchester.tornado.api.common.TaskPackage.createPackage;

import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.tornado.internal.kernels.Experts;
import io.github.treewy.tornado.internal.kernels.MatMul;
import io.github.treewy.tornado.internal.kernels.RowKernels;
import io.github.treewy.tornado.internal.kernels.WeightBlocks;
import java.util.List;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/** The launches that read weight matrices: one for each {@link WeightStore.Part}. */
record WeightLowering(Emitter to, Bucket bucket) {
    void embed(Op.Embed op) {
        Weight weight = op.table();
        Grid grid =
                Grid.covering(Math.ceilDiv(weight.columns(), WeightBlocks.OCTET), bucket.rows(), RowKernels.THREADS);
        for (WeightStore.Part part : to.workspace().weights().rowsOf(weight)) {
            IntArray params = params(weight, part)
                    .with(MatMul.ROWS, part.count())
                    .with(MatMul.FIRST_ROW, part.first())
                    .build();
            to.launch(
                    grid,
                    createPackage(
                            "embed",
                            MatMul::embed,
                            CONTEXT,
                            params,
                            to.metadata(),
                            to.floats(part.array()),
                            to.halves(part.array()),
                            to.floats(op.out()),
                            WeightBlocks.code(weight.type())));
        }
    }

    void matMul(Op.MatMul op) {
        Weight weight = op.weight();
        int tiles = Math.ceilDiv(op.outputs() ? bucket.outputs() : bucket.rows(), MatMul.TILE);
        for (WeightStore.Part part : to.workspace().weights().rowsOf(weight)) {
            Emitter.ParamsBuilder params = params(weight, part)
                    .with(MatMul.ROWS, part.count())
                    .with(MatMul.FIRST_ROW, op.column() + part.first())
                    .with(MatMul.OUT_WIDTH, op.out().width())
                    .with(MatMul.ACCUMULATE, op.accumulate())
                    .with(MatMul.COUNT_AT, op.outputs() ? BatchMetadata.OUTPUTS : BatchMetadata.ROWS);
            multiply(weight, part, params, tiles, part.count(), to.metadata(), to.floats(op.in()), to.floats(op.out()));
        }
    }

    void experts(Op.Experts op) {
        int pairs = bucket.rows() * op.active();
        int inner = op.gates().getFirst().rows();
        int width = op.out().columns();
        IntArray chosen = to.intScratch("chosen experts", pairs);
        IntArray routing = to.intScratch("routing", Experts.HEADER + (long) pairs * Experts.ENTRY_WORDS);
        FloatArray logProbabilities = to.scratch("experts' log-probabilities", pairs);
        FloatArray gates = to.scratch("experts' gates", (long) pairs * inner);
        FloatArray ups = to.scratch("experts' ups", (long) pairs * inner);
        FloatArray results = to.scratch("experts' results", (long) pairs * width);
        IntArray params = to.params()
                .with(Experts.ACTIVE, op.active())
                .with(Experts.WIDTH, width)
                .with(Experts.RENORMALISE, op.renormalise())
                .build();
        RowLowering rows = new RowLowering(to, bucket);

        new SamplingLowering(to, bucket).topK(op.scores(), false, op.active(), chosen, logProbabilities);
        to.launch(
                Grid.covering(pairs, 1, RowKernels.THREADS),
                createPackage(
                        "groupByExpert", Experts::groupByExpert, CONTEXT, params, to.metadata(), chosen, routing));
        routed(op.gates(), pairs, routing, true, to.floats(op.in()), gates);
        routed(op.ups(), pairs, routing, true, to.floats(op.in()), ups);
        rows.swiGlu(routing, pairs, inner, gates, ups);
        routed(op.downs(), pairs, routing, false, gates, results);
        to.launch(
                Grid.covering(width, bucket.rows(), RowKernels.THREADS),
                createPackage(
                        "addExperts",
                        Experts::addExperts,
                        CONTEXT,
                        params,
                        to.metadata(),
                        routing,
                        logProbabilities,
                        results,
                        to.floats(op.out())));
    }

    private void routed(
            List<Weight> experts, int pairs, IntArray routing, boolean unsorted, FloatArray in, FloatArray out) {
        Weight each = experts.getFirst();
        for (WeightStore.Part part : to.workspace().weights().expertsOf(experts)) {
            Emitter.ParamsBuilder params = params(each, part)
                    .with(MatMul.ROWS, each.rows())
                    .with(MatMul.OUT_WIDTH, each.rows())
                    .with(MatMul.EXPERTS, part.count())
                    .with(MatMul.FIRST_EXPERT, part.first())
                    .with(MatMul.UNSORTED, unsorted);
            multiply(each, part, params, pairs, each.rows(), routing, in, out);
        }
    }

    private void multiply(
            Weight weight,
            WeightStore.Part part,
            Emitter.ParamsBuilder params,
            int tiles,
            int rows,
            IntArray batch,
            FloatArray in,
            FloatArray out) {
        to.launch(
                new Grid(tiles, Math.ceilDiv(rows, MatMul.TILE), 1, MatMul.THREADS),
                createPackage(
                        "matMul",
                        MatMul::matMul,
                        CONTEXT,
                        params.build(),
                        batch,
                        to.metadata(),
                        to.floats(part.array()),
                        to.halves(part.array()),
                        in,
                        out,
                        WeightBlocks.code(weight.type())));
    }

    private Emitter.ParamsBuilder params(Weight weight, WeightStore.Part part) {
        return to.params()
                .with(MatMul.WEIGHTS_AT, part.offset())
                .with(MatMul.ROW_STRIDE, WeightStore.rowStride(weight))
                .with(MatMul.COLUMNS, weight.columns());
    }
}
