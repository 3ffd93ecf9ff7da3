package io.github.treewy.lab.internal.bench.kernel;

import io.github.treewy.app.internal.report.Figures;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.lab.internal.compare.Variant;
import java.io.PrintWriter;
import java.lang.foreign.Arena;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Checks and times every contender that fits in memory, at one point at a time. */
final class TimeStudy {
    private final Backends.Choice choice;
    private final List<CommitStrategy> strategies;
    private final Map<Variant, Backends.Choice> variants;
    private final @Nullable Ggml ggml;
    private final long memory;
    private final PrintWriter progress;

    private record Entry(String name, long bytes, Supplier<Contender> build) {}

    TimeStudy(
            Backends.Choice choice,
            List<CommitStrategy> strategies,
            Map<Variant, Backends.Choice> variants,
            @Nullable Ggml ggml,
            long memory,
            PrintWriter progress) {
        this.choice = choice;
        this.strategies = strategies;
        this.variants = variants;
        this.ggml = ggml;
        this.memory = memory;
        this.progress = progress;
    }

    List<Timing> measure(Work work, Duration budget) {
        long stateBytes = work.stateElements() * work.stateType().bytes();
        boolean onHost = !choice.device().gpu();
        int threads = choice.options().threads();
        List<Timed> runners = new ArrayList<>();
        try (Arena arena = Arena.ofConfined()) {
            List<Contender> contenders = new ArrayList<>();
            List<Double> errors = new ArrayList<>();
            for (Entry entry : admit(entries(work), memory - (onHost ? stateBytes : 0))) {
                Contender contender = entry.build().get();
                runners.add(contender);
                contenders.add(contender);
                errors.add(contender.check());
            }
            if (contenders.isEmpty()) {
                return List.of();
            }
            if (onHost) {
                runners.add(Probe.stream(arena, stateBytes, threads));
                runners.add(Probe.arithmetic(work.flops(), threads));
            }
            List<Race.Result> results = Race.run(runners, budget);
            double stream = results.get(onHost ? contenders.size() : 0).fastestMillis() / work.batch();
            double flops = results.getLast().fastestMillis() / work.batch();
            return IntStream.range(0, contenders.size())
                    .mapToObj(i -> new Timing(
                            work.nodes(),
                            contenders.get(i).commit(),
                            contenders.get(i).backend(),
                            results.get(i).medianMillis() / work.batch(),
                            work.batch(),
                            work.layers(),
                            contenders.get(i).stateType(),
                            contenders.get(i).device(),
                            threads,
                            results.get(i).repeats(),
                            onHost ? Double.valueOf(Math.max(stream, flops)) : null,
                            onHost ? Double.valueOf(stream) : null,
                            onHost ? Double.valueOf(flops) : null,
                            results.get(i).allocatedBytes(),
                            contenders.get(i).bytes(),
                            errors.get(i)))
                    .toList();
        } finally {
            runners.forEach(Timed::close);
        }
    }

    private List<Entry> entries(Work work) {
        List<Entry> entries = new ArrayList<>();
        for (CommitStrategy strategy : strategies) {
            entries.add(new Entry(
                    strategy.toString(), bytes(work, strategy), () -> new RigContender(choice, work, strategy)));
        }
        variants.forEach((variant, backend) -> entries.add(new Entry(
                variant.label(),
                bytes(work, CommitStrategy.RECONSTRUCT),
                () -> new RigContender(backend, work, CommitStrategy.RECONSTRUCT, variant))));
        Ggml library = ggml;
        if (library != null) {
            for (boolean snapshots : new boolean[] {true, false}) {
                entries.add(new Entry(
                        "ggml " + GgmlContender.commit(snapshots),
                        GgmlContender.bytes(work, snapshots),
                        () -> new GgmlContender(library, work, choice.options().threads(), snapshots)));
            }
        }
        return entries;
    }

    private static long bytes(Work work, CommitStrategy strategy) {
        return work.setup(strategy).program().buffers().stream()
                .mapToLong(Buffer::bytes)
                .sum();
    }

    /** All are alive at once, since they take turns. The largest go first when they do not fit. */
    private List<Entry> admit(List<Entry> entries, long budget) {
        while (!entries.isEmpty() && entries.stream().mapToLong(Entry::bytes).sum() > budget) {
            Entry largest = Collections.max(entries, Comparator.comparingLong(Entry::bytes));
            entries.remove(largest);
            progress.println(
                    "  left out: " + largest.name() + " needs " + Figures.bytes(largest.bytes()) + "; raise --memory");
        }
        return entries;
    }
}
