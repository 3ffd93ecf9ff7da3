package io.github.treewy.core.internal.check;

import io.github.treewy.core.Activations;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.Rule;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.reference.NodeInputs;
import io.github.treewy.core.internal.rig.DeltaRig;
import io.github.treewy.core.internal.rig.DeltaSetup;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Region;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.state.Speculation;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/**
 * Times a device's memory and its main kernels at the shapes of Qwen3.5-0.8B, by the host's clock. A step repeats a
 * kernel on more memory than a cache holds, so a time is a kernel's share of that step, launch included.
 */
public final class KernelTimes {
    private static final int HIDDEN = 1024;
    private static final int TREE = 16;
    private static final int CONTEXT = 4096;
    private static final long LEAST_NANOS = 300_000_000L;
    private static final int LEAST_RUNS = 3;

    /** Bytes a second, in a copy too small to show a GPU's best, below which the full shapes would take minutes. */
    private static final double SLOW = 2e10;

    /** The median time of one kernel, and the bytes that it must move over that time. */
    public record Time(String kernel, double microseconds, double gigabytesPerSecond) {}

    private final Backends.Choice choice;
    private final Consumer<Time> listener;
    private final RandomGenerator random = new SplittableRandom(1);
    private int shrink = 1;
    private int layers = 24;

    private KernelTimes(Backends.Choice choice, Consumer<Time> listener) {
        this.choice = choice;
        this.listener = listener;
    }

    /** A slow device gets smaller shapes, which the names give. */
    public static void measure(Backends.Choice choice, Activations activations, Consumer<Time> listener) {
        KernelTimes times = new KernelTimes(choice, listener);
        Time copy = times.copy(1 << 20);
        if (copy.gigabytesPerSecond() * 1e9 < SLOW) {
            times.shrink = 8;
            times.layers = 1;
        } else {
            copy = times.copy(1 << 26);
        }
        listener.accept(copy);
        times.products(activations);
        times.delta(CommitStrategy.RECONSTRUCT, "tree delta");
        times.delta(CommitStrategy.STORE_ALL, "snapshot delta");
        times.attention();
    }

    private Time copy(int floats) {
        Buffer pool = Buffer.floats("pool", 2, floats);
        try (Executable device = choice.load(new Program(new Limits(1, 1, 1, 0, 0, 0, 0), List.of(), List.of(pool)))) {
            // Pages that were never written would all be one page of zeros.
            device.copy(pool, floats, 0, floats);
            String name = "memory: copy of " + (floats >> 18) + " MiB";
            return time(name, 1, pool.bytes(), () -> device.copy(pool, 0, floats, floats));
        }
    }

    private void products(Activations activations) {
        Weight all = RandomWeights.of(WeightType.Q8_0, layers * 6144 / shrink, HIDDEN, random);
        int height = all.rows() / layers;
        int most = 64;
        Buffer in = Buffer.floats("in", most, HIDDEN);
        Buffer out = Buffer.floats("out", most, height);
        List<Op> ops = IntStream.range(0, layers)
                .<Op>mapToObj(layer -> new Op.MatMul(all.slice(layer * height, height), in, out, true, false))
                .toList();
        Step step = new Step("products", ops, List.of());
        Limits limits = new Limits(1, most, most, 0, 0, 0, 0);
        try (Executable device = choice.load(new Program(limits, List.of(step), List.of(), activations))) {
            device.write(in, 0, NodeInputs.gaussian(most * HIDDEN, random));
            for (int rows : new int[] {1, 8, most}) {
                BatchMetadata batch = new BatchMetadata(limits);
                batch.addSequence(DraftTree.chain(rows), 0);
                String name = "matmul Q8_0 " + height + " x " + HIDDEN + ", " + activations + ", rows: " + rows;
                listener.accept(time(name, layers, all.data().byteSize(), () -> device.run(step, batch)));
            }
        }
    }

    private void delta(CommitStrategy commit, String kernel) {
        DeltaShape shape = new DeltaShape(16 / shrink, 16 / shrink, 128, 128);
        DraftTree tree = LayerCheck.binaryTree(TREE);
        Speculation speculation = new Speculation(commit, TREE, tree.height());
        DeltaSetup setup = DeltaSetup.asInModel(shape, Rule.GATED_DELTA, StateType.F32, speculation, layers, 1);
        try (DeltaRig rig = new DeltaRig(choice, setup)) {
            rig.write(0, NodeInputs.random(shape, TREE, random));
            long states = (1L + speculation.states()) * layers * shape.stateElements() * Float.BYTES;
            listener.accept(
                    time(kernel + ", " + shape.valueHeads() + " heads, " + TREE + " nodes", layers, states, () -> {
                        rig.begin();
                        rig.add(0, tree);
                        rig.run();
                        rig.accept(0, tree, TREE - 1);
                    }));
        }
    }

    private void attention() {
        AttentionShape shape = new AttentionShape(8, 2, 256, 64, 1e7);
        int context = CONTEXT / shrink;
        int pages = context / AttentionShape.PAGE_TOKENS + 1;
        Buffer cache = Buffer.floats("kv", pages, (long) layers * shape.pageElements());
        float[] norm = NodeInputs.gaussian(shape.headDim(), random);
        List<Op> ops = IntStream.range(0, layers)
                .<Op>mapToObj(layer -> new Op.TreeAttention(
                        shape,
                        Buffer.floats("q", 1, 2L * shape.queryWidth()),
                        Buffer.floats("k", 1, shape.kvWidth()),
                        Buffer.floats("v", 1, shape.kvWidth()),
                        norm,
                        norm,
                        1e-6f,
                        new Region(cache, (long) layer * shape.pageElements()),
                        Buffer.floats("out", 1, shape.queryWidth())))
                .toList();
        Step step = new Step("attention", ops, List.of());
        Limits limits = new Limits(1, 1, 1, 0, 0, 0, pages);
        BatchMetadata batch = new BatchMetadata(limits);
        int sequence = batch.addSequence(DraftTree.chain(1), context);
        batch.setSequence(sequence, BatchMetadata.SHARED, context);
        batch.setList(
                sequence, BatchMetadata.PAGES_AT, IntStream.range(0, pages).toArray(), pages);
        try (Executable device = choice.load(new Program(limits, List.of(step), List.of(cache)))) {
            String name = "attention, 1 row on " + context + " tokens";
            listener.accept(time(name, layers, cache.bytes(), () -> device.run(step, batch)));
        }
    }

    /** The first run may compile, and does not count. */
    private static Time time(String kernel, int repeats, long bytes, Runnable step) {
        step.run();
        List<Long> nanos = new ArrayList<>();
        for (long total = 0; total < LEAST_NANOS || nanos.size() < LEAST_RUNS; total += nanos.getLast()) {
            long start = System.nanoTime();
            step.run();
            nanos.add(System.nanoTime() - start);
        }
        Collections.sort(nanos);
        double median = nanos.get(nanos.size() / 2);
        return new Time(kernel, median / repeats / 1e3, bytes / median);
    }
}
