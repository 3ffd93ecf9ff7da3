package io.github.treewy.core.internal.check;

import io.github.treewy.core.Activations;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.reference.Exact;
import io.github.treewy.core.internal.reference.NodeInputs;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Runs {@link LayerCases} on a device and on the CPU back end in fp32, in batches that reach each size of kernel. */
final class LayerCheck {
    private static final int[] BATCHES = {LayerCases.ROWS, 7, 3, 1};
    private static final Limits LIMITS = new Limits(
                    1, LayerCases.ROWS, LayerCases.ROWS, LayerCases.ROWS, 0, LayerCases.TAPS, LayerCases.PAGES)
            .sampling(0);

    private LayerCheck() {}

    /** Only the products depend on {@code activations}, so the other kernels run with fp32 alone. */
    static List<Finding> run(Backends.Choice choice, Activations activations) {
        RandomGenerator random = new SplittableRandom(activations.toString().hashCode());
        LayerCases cases = new LayerCases(random);
        cases.addProducts(activations);
        List<Op.Sample> samples = new ArrayList<>();
        if (activations == Activations.F32) {
            cases.addRowKernels();
            cases.addMixers();
            Op.Sample sample = cases.addTopK(LIMITS);
            if (!choice.device().sharesHostMemory()) {
                samples.add(sample);
            }
        }
        List<Op> common = cases.cases.stream().flatMap(it -> it.ops().stream()).toList();
        Step expected = new Step("check", common, List.of());
        Step actual = new Step(
                "check", Stream.concat(common.stream(), samples.stream()).toList(), List.of());
        Map<String, Finding> findings = new LinkedHashMap<>();
        Consumer<Finding> note = finding -> findings.merge(finding.kernel(), finding, Finding::worse);
        try (Executable reference = Backends.choose(BackendOptions.named("cpu"))
                        .load(new Program(LIMITS, List.of(expected), List.of()));
                Executable device = choice.load(new Program(LIMITS, List.of(actual), List.of(), activations))) {
            int earlier = 0;
            for (int rows : BATCHES) {
                for (Buffer input : cases.inputs) {
                    float[] values = NodeInputs.gaussian(rows * input.columns(), random);
                    reference.write(input, 0, values);
                    device.write(input, 0, values);
                }
                BatchMetadata batch = batch(rows, earlier);
                reference.run(expected, batch);
                device.run(actual, batch);
                for (LayerCases.Case it : cases.cases) {
                    double error = Exact.error(
                            read(device, it.result(), rows), Exact.widen(read(reference, it.result(), rows)));
                    note.accept(Finding.of(it.name(), error, it.tolerance()));
                }
                samples.forEach(sample -> note.accept(SampleCheck.compare(device, sample, rows)));
                earlier += rows;
            }
        }
        return List.copyOf(findings.values());
    }

    static DraftTree binaryTree(int nodes) {
        return DraftTree.ofParents(
                IntStream.range(0, nodes).map(node -> (node + 1) / 2 - 1).toArray());
    }

    /** A tree after {@code earlier} tokens, whose keys and values the earlier batches left. */
    private static BatchMetadata batch(int rows, int earlier) {
        BatchMetadata batch = new BatchMetadata(LIMITS);
        DraftTree tree = binaryTree(rows);
        int sequence = batch.addSequence(tree, earlier);
        batch.setSequence(sequence, BatchMetadata.SHARED, earlier);
        int[] pages = IntStream.range(0, LayerCases.PAGES).toArray();
        batch.setList(sequence, BatchMetadata.PAGES_AT, pages, pages.length);
        for (int row = 0; row < rows; row++) {
            batch.setRow(row, BatchMetadata.TOKEN, (7 * row + earlier) % LayerCases.TOKENS);
            batch.setRow(row, BatchMetadata.SOURCE, rows - 1 - row);
            int ancestor = row;
            for (int tap = 0; tap < LayerCases.TAPS; tap++) {
                ancestor = ancestor > 0 ? tree.parent(ancestor) : -2 - tap;
                batch.setRow(row, BatchMetadata.TAPS + tap, ancestor);
            }
            batch.setDraw(batch.addOutput(row), SampleCheck.draw(row));
        }
        return batch;
    }

    static float[] read(Executable executable, Buffer buffer, int rows) {
        float[] values = new float[rows * buffer.columns()];
        executable.read(buffer, 0, values);
        return values;
    }
}
