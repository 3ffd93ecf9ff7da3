package io.github.treewy.tornado.internal.lowering;

import static io.github.treewy.tornado.internal.lowering.Emitter.CONTEXT;
import static uk.ac.manchester.tornado.api.common.TaskPackage.createPackage;

import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.tornado.internal.kernels.Embedding;
import io.github.treewy.tornado.internal.kernels.Experts;
import io.github.treewy.tornado.internal.kernels.RowKernels;
import io.github.treewy.tornado.internal.kernels.Segments;
import io.github.treewy.tornado.internal.lowering.ProductLowering.Input;
import io.github.treewy.tornado.internal.lowering.ProductLowering.Rows;
import io.github.treewy.tornado.internal.lowering.ProductLowering.Segment;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/** The launches that read weight matrices. */
record WeightLowering(Emitter to, Bucket bucket) {
    void embed(Op.Embed op) {
        Weight weight = op.table();
        Grid grid = Grid.covering(Math.ceilDiv(weight.columns(), 4), bucket.rows(), RowKernels.THREADS);
        for (WeightStore.Part part : to.workspace().weights().rowsOf(weight)) {
            IntArray params = ProductLowering.reading(to.params(), weight)
                    .with(Embedding.WEIGHTS_AT, part.offset())
                    .with(Embedding.TOKENS, part.count())
                    .with(Embedding.FIRST_TOKEN, op.firstToken() + part.first())
                    .build();
            to.launch(
                    grid,
                    createPackage(
                            "embed",
                            Embedding::embed,
                            CONTEXT,
                            params,
                            to.metadata(),
                            to.words(part.array()),
                            to.floats(op.out()),
                            SlabPacker.of(weight.type()).format(),
                            to.cuda()));
        }
    }

    void products(Products products) {
        Op.MatMul first = products.all().getFirst();
        Input input = switch (products.before()) {
            case Op.RmsNorm it -> new Input(to.floats(it.in()), null, it.weight(), it.eps());
            case Op.GatedNorm it -> new Input(to.floats(it.in()), to.floats(it.gate()), it.weight(), it.eps());
            case Op.SwiGlu it -> new Input(to.floats(it.up()), to.floats(it.gate()), null, 0);
            case null, default -> new Input(to.floats(first.in()), null, null, 0);
        };
        int most = first.outputs() ? bucket.outputs() : bucket.rows();
        Rows rows = new Rows(most, most, first.outputs(), null, false);
        ProductLowering lowering =
                new ProductLowering(to, input, rows, first.weight().columns());
        Op.DeltaGates gates = products.after();
        if (gates != null) {
            lowering.decay(gates.rate(), gates.bias());
        }
        List<Segment> segments = new ArrayList<>();
        for (Op.MatMul op : products.all()) {
            int finish = op.accumulate() ? Segments.ADD : Segments.STORE;
            if (gates != null && gates.buffers().contains(op.out())) {
                finish = op.out().equals(gates.a()) ? Segments.DECAY : Segments.SIGMOID;
            }
            for (WeightStore.Part part : to.workspace().weights().rowsOf(op.weight())) {
                segments.add(new Segment(
                        op.weight(), part, to.floats(op.out()), op.out().width(), op.column() + part.first(), finish));
            }
        }
        lowering.multiply(segments);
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
                .with(Experts.FIRST_HELD, op.firstExpert())
                .with(Experts.HELD, op.gates().size())
                .with(Experts.RENORMALISE, op.renormalise())
                .build();

        new SamplingLowering(to, bucket).topK(op.scores(), false, op.active(), chosen, logProbabilities);
        to.launch(
                Grid.covering(pairs, 1, RowKernels.THREADS),
                createPackage(
                        "groupByExpert", Experts::groupByExpert, CONTEXT, params, to.metadata(), chosen, routing));
        new ProductLowering(
                        to,
                        new Input(to.floats(op.in()), null, null, 0),
                        new Rows(pairs, bucket.rows(), false, routing, true),
                        op.in().columns())
                .multiply(Stream.concat(routed(op, op.gates(), gates), routed(op, op.ups(), ups))
                        .toList());
        new ProductLowering(to, new Input(ups, gates, null, 0), new Rows(pairs, pairs, false, routing, false), inner)
                .multiply(routed(op, op.downs(), results).toList());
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

    private Stream<Segment> routed(Op.Experts op, List<Weight> experts, FloatArray out) {
        Weight each = experts.getFirst();
        return to.workspace().weights().expertsOf(experts).stream()
                .map(part -> new WeightStore.Part(
                        part.array(), part.offset(), op.firstExpert() + part.first(), part.count()))
                .map(part -> new Segment(each, part, out, each.rows(), 0, Segments.STORE));
    }
}
