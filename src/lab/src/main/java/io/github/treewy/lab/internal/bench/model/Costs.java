package io.github.treewy.lab.internal.bench.model;

import io.github.treewy.EngineOptions;
import io.github.treewy.TreePolicy;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.DraftTree;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.DoubleSupplier;
import java.util.stream.IntStream;

/**
 * What a model's passes cost.
 *
 * @param projections none without an MTP head
 */
record Costs(
        int depth,
        double prefillTokensPerSecond,
        double decodeTokensPerSecond,
        List<RoundCost> rounds,
        List<Projection> projections) {
    static final int PREFILL_TOKENS = 256;

    /** The paper's acceptance lengths for full trees of width 1, 2 and 3, on Qwen3.5-35B-A3B. */
    private static final double[] PAPER_ACCEPTANCE = {3.23, 3.38, 3.58};

    private static final int[] PAPER_ROWS = {4, 15, 40};
    private static final int WARM_UP = 2;
    private static final long WARM_UP_NANOS = 8_000_000_000L;

    /** A timing is the mean of a run of rounds with about this many rows in all, as llama-bench's decoding is. */
    static final int RUN_ROWS = 16;

    /** A round of {@code nodes} rows, root included. */
    record RoundCost(int nodes, double millis, double plainSteps, double tokensPerSecond) {}

    /** Not a measurement: what measured costs would give at the paper's acceptance. */
    record Projection(
            int draftNodes, double paperAcceptance, double draftMillis, double roundMillis, double projectedSpeedUp) {}

    /** Times every kind of pass in turn, {@code repeats} times over, and takes medians. */
    static Costs measure(
            Checkpoint checkpoint,
            EngineOptions.Builder options,
            int[] nodes,
            int depth,
            int repeats,
            Consumer<String> progress) {
        int[] sizes = IntStream.concat(IntStream.of(1), Arrays.stream(nodes))
                .distinct()
                .sorted()
                .toArray();
        int largest = Math.max(sizes[sizes.length - 1], PAPER_ROWS[PAPER_ROWS.length - 1]);
        long context = PREFILL_TOKENS + depth + largest + (long) (WARM_UP + repeats) * sizes.length * 2 * RUN_ROWS;
        if (sizes[0] < 1 || largest > DraftTree.MAX_NODES || depth < 0 || repeats < 1) {
            throw new BadInputException("--nodes must be from 1 to " + DraftTree.MAX_NODES
                    + ", --depth 0 or more, and --repeats 1 or more");
        }
        options.tree(TreePolicy.bestFirst(largest - 1))
                .context((int) Math.min(context, Integer.MAX_VALUE))
                .prefixCache(true); // its spare room holds the sequences that time prefill
        // A small model is through all its repeats before the JIT is, so it starts again until the JIT has had its
        // time.
        long warm = System.nanoTime() + WARM_UP_NANOS;
        Costs costs = measureOnce(checkpoint, options.build(), sizes, depth, repeats, progress);
        while (System.nanoTime() - warm < 0) {
            costs = measureOnce(checkpoint, options.build(), sizes, depth, repeats, _ -> {});
        }
        return costs;
    }

    private static Costs measureOnce(
            Checkpoint checkpoint,
            EngineOptions options,
            int[] sizes,
            int depth,
            int repeats,
            Consumer<String> progress) {
        try (PassTimer timer = new PassTimer(checkpoint, options, depth)) {
            List<DoubleSupplier> passes = new ArrayList<>();
            passes.add(() -> timer.prefill(PREFILL_TOKENS));
            for (int size : sizes) {
                passes.add(() -> {
                    timer.round(size); // Untimed, so that each timed round pays for the commit of one like it.
                    return mean(Math.ceilDiv(RUN_ROWS, size), () -> timer.round(size));
                });
            }
            for (int width = 1; width <= PAPER_ROWS.length && timer.hasMtp(); width++) {
                int fixed = width;
                passes.add(() -> timer.draft(fixed));
            }
            return of(depth, sizes, medians(passes, repeats, progress));
        }
    }

    private static Costs of(int depth, int[] sizes, double[] millis) {
        double plain = millis[1];
        List<RoundCost> rounds = new ArrayList<>();
        for (int i = 0; i < sizes.length; i++) {
            double cost = millis[1 + i];
            rounds.add(new RoundCost(sizes[i], cost, cost / plain, sizes[i] * 1e3 / cost));
        }
        List<Projection> projections = new ArrayList<>();
        for (int i = 0; 1 + sizes.length + i < millis.length; i++) {
            int at = Arrays.binarySearch(sizes, PAPER_ROWS[i]);
            if (at >= 0) {
                double draft = millis[1 + sizes.length + i];
                double round = millis[1 + at];
                projections.add(new Projection(
                        PAPER_ROWS[i] - 1,
                        PAPER_ACCEPTANCE[i],
                        draft,
                        round,
                        PAPER_ACCEPTANCE[i] * plain / (draft + round)));
            }
        }
        return new Costs(depth, PREFILL_TOKENS * 1e3 / millis[0], 1e3 / plain, rounds, projections);
    }

    private static double[] medians(List<DoubleSupplier> passes, int repeats, Consumer<String> progress) {
        double[][] samples = new double[passes.size()][repeats];
        for (int repeat = -WARM_UP; repeat < repeats; repeat++) {
            progress.accept(repeat < 0 ? "pass costs: warming up" : "pass costs: " + (repeat + 1) + " of " + repeats);
            for (int pass = 0; pass < passes.size(); pass++) {
                samples[pass][Math.max(0, repeat)] = passes.get(pass).getAsDouble();
            }
        }
        return Arrays.stream(samples)
                .mapToDouble(times -> Arrays.stream(times).sorted().toArray()[repeats / 2])
                .toArray();
    }

    private static double mean(int count, DoubleSupplier pass) {
        double total = 0;
        for (int i = 0; i < count; i++) {
            total += pass.getAsDouble();
        }
        return total / count;
    }
}
