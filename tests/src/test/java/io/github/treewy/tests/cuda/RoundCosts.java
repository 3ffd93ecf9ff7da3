package io.github.treewy.tests.cuda;

import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.Request;
import io.github.treewy.Sampling;
import io.github.treewy.TreePolicy;
import io.github.treewy.TreeWy;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;

/**
 * What a round asks of the driver, and the host's time for it: the wall time less that spent inside the test driver. The
 * costs of a round are the difference between a long and a short generation, which cancels the prompt's. The early time
 * is the second repeat's, and the warm one is the median of the later half.
 */
public final class RoundCosts {
    private static final List<String> COUNTERS = List.of("launches", "graph_launches", "waits", "nanoseconds");
    private static final int SHORT = 8;
    private static final int LONG = 72;
    private static final int REPEATS = 22;

    private RoundCosts() {}

    /** The argument is the model. */
    public static void main(String[] arguments) {
        System.out.printf(
                "%-18s %9s %15s %6s %9s %8s%n", "round", "launches", "graph launches", "waits", "early ms", "warm ms");
        EngineOptions.Builder options = EngineOptions.builder().backend(TestDriver.cuda(true));
        measure(
                "plain",
                Path.of(arguments[0]),
                options.drafter(DrafterKind.NONE).build());
        measure(
                "(3,2,1)",
                Path.of(arguments[0]),
                options.drafter(DrafterKind.MTP)
                        .tree(TreePolicy.ofWidths(3, 2, 1))
                        .build());
    }

    private static void measure(String name, Path file, EngineOptions options) {
        Request greedy = Request.of("ROMEO:").withStopTokensIgnored(true);
        Request sampling = greedy.withSampling(
                Sampling.builder().temperature(0.7).topK(20).topP(0.8).seed(1).build());
        try (TreeWy model = TreeWy.open(file, options)) {
            for (Request request : List.of(greedy, sampling)) {
                double[][] repeats = new double[REPEATS][];
                Arrays.setAll(repeats, i -> round(model, request));
                String label = name + (request.equals(greedy) ? ", greedy" : ", sampling");
                double[] last = repeats[REPEATS - 1];
                double[] warm = Arrays.stream(repeats, REPEATS / 2, REPEATS)
                        .mapToDouble(RoundCosts::hostMillis)
                        .sorted()
                        .toArray();
                System.out.printf(
                        "%-18s %9.0f %15.1f %6.1f %9.2f %8.2f%n",
                        label, last[0], last[1], last[2], hostMillis(repeats[1]), warm[warm.length / 2]);
            }
        }
    }

    /** One round's share of {@link #totals}. */
    private static double[] round(TreeWy model, Request request) {
        double[] few = totals(model, request.withMaxTokens(SHORT));
        double[] many = totals(model, request.withMaxTokens(LONG));
        double[] each = new double[few.length];
        Arrays.setAll(each, i -> (many[i] - few[i]) / (many[5] - few[5]));
        return each;
    }

    private static double hostMillis(double[] round) {
        return (round[4] - round[3]) / 1e6;
    }

    /** The counters, then the wall time and the rounds. */
    private static double[] totals(TreeWy model, Request request) {
        long[] before = COUNTERS.stream().mapToLong(TestDriver::get).toArray();
        long start = System.nanoTime();
        int rounds = model.generate(request).rounds();
        double[] totals = {0, 0, 0, 0, (double) (System.nanoTime() - start), rounds};
        for (int i = 0; i < before.length; i++) {
            totals[i] = (double) (TestDriver.get(COUNTERS.get(i)) - before[i]);
        }
        return totals;
    }
}
