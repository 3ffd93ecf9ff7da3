package io.github.treewy.core.internal.check;

import io.github.treewy.core.Activations;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.StateType;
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
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.WeightDecoder;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import java.util.random.RandomGenerator;

/** Known answers, by which a device or an SDK that no test has seen earns trust. */
public final class KernelCheck {
    private static final int WIDTH = 128;

    private KernelCheck() {}

    /** A few tiny kernels, quick enough for every start: weights in, a reduction across barriers, results out. */
    public static Finding quick(Backends.Choice choice) {
        RandomGenerator random = new SplittableRandom(1);
        Weight table = RandomWeights.of(WeightType.F32, 1, WIDTH, random);
        float[] scales = NodeInputs.gaussian(WIDTH, random);
        Buffer row = Buffer.floats("row", 1, WIDTH);
        Buffer normed = Buffer.floats("normed", 1, WIDTH);
        Step step = new Step(
                "known answer",
                List.of(new Op.Embed(table, row), new Op.RmsNorm(row, scales, 0, normed, 0)),
                List.of(normed));
        Limits limits = new Limits(1, 1, 1, 0, 0, 0, 0);
        BatchMetadata batch = new BatchMetadata(limits);
        batch.addSequence(DraftTree.chain(1), 0);
        double[] values = Exact.widen(WeightDecoder.decode(table));
        double rms = Math.sqrt(Arrays.stream(values).map(it -> it * it).sum() / WIDTH);
        Arrays.setAll(values, i -> values[i] / rms * scales[i]);
        try (Executable device = choice.load(new Program(limits, List.of(step), List.of()))) {
            device.run(step, batch);
            return Finding.of("rms norm", Exact.error(LayerCheck.read(device, normed, 1), values), Finding.FP32);
        }
    }

    /** Every kernel. The listener gets each finding as it is made. */
    public static void all(Backends.Choice choice, Consumer<Finding> listener) {
        for (StateType type : StateType.values()) {
            listener.accept(DeltaCheck.run(choice, CommitStrategy.RECONSTRUCT, type, false));
            listener.accept(DeltaCheck.run(choice, CommitStrategy.RECONSTRUCT, type, true));
            listener.accept(DeltaCheck.run(choice, CommitStrategy.STORE_ALL, type, false));
        }
        for (Activations activations : Activations.values()) {
            LayerCheck.run(choice, activations).forEach(listener);
        }
    }
}
