package io.github.treewy.lab.internal.bench.serve;

import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.StateType;
import io.github.treewy.lab.internal.bench.serve.Point.Tightness;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import java.util.function.ToDoubleFunction;
import org.jspecify.annotations.Nullable;

/** The JSON of {@code treewy bench serve}. */
record SweepResult(
        Setup setup,
        List<Target> targets,
        List<Summary> summary,
        List<ByLength> memoryByLength,
        int requests,
        int differingRequests,
        List<Point> points) {

    /**
     * What ran, and where.
     *
     * @param simulated whether the weights are random and the drafts simulated
     */
    record Setup(
            String model,
            boolean simulated,
            String tree,
            StateType stateDtype,
            long stateBytes,
            long kvBytesPerToken,
            String backend,
            String device,
            int threads,
            List<Lengths> workloads) {}

    /** A workload's means. */
    record Lengths(String name, double promptTokens, double outputTokens) {}

    /** A least ratio to store-all, and the worst that was measured; null if no point of the sweep tests it. */
    record Target(
            String name,
            CommitStrategy commit,
            double target,
            @Nullable Double measured,
            boolean met) {}

    /** Means over the workloads, and the paper's figures for its own strategy at the same concurrency. */
    record Summary(
            Tightness budget,
            int concurrency,
            Gains reconstruct,
            Gains replay,
            @Nullable Gains paper) {}

    /** Store-all's memory over the strategy's, for sequences of one length: from the layout, not from a run. */
    record ByLength(int tokens, double reconstruct, double replay) {}

    static SweepResult of(Setup setup, List<Point> points, List<ByLength> memoryByLength) {
        List<Point> closed = where(points, Point::closedLoop);
        List<Summary> summary = new ArrayList<>();
        for (Tightness budget : Tightness.values()) {
            closed.stream().mapToInt(point -> (int) point.load()).distinct().forEach(concurrency -> {
                List<Point> group = where(closed, point -> point.budget() == budget && point.load() == concurrency);
                summary.add(new Summary(
                        budget,
                        concurrency,
                        Gains.of(CommitStrategy.RECONSTRUCT, group),
                        Gains.of(CommitStrategy.REPLAY, group),
                        Gains.paper(budget, concurrency)));
            });
        }
        List<Measurement> runs =
                points.stream().flatMap(point -> point.runs().stream()).toList();
        return new SweepResult(
                setup,
                targets(closed),
                summary,
                memoryByLength,
                runs.stream().mapToInt(Measurement::requests).sum(),
                runs.stream().mapToInt(Measurement::differingRequests).sum(),
                points);
    }

    /** Poisson points are left out: below capacity, their throughput is the arrival rate whatever the strategy. */
    private static List<Target> targets(List<Point> closed) {
        double top = closed.getLast().load();
        List<Point> roomy = where(closed, point -> !point.memoryBound());
        List<Point> tightest = where(closed, point -> point.memoryBound() && point.load() == top);
        List<Target> targets = new ArrayList<>();
        for (CommitStrategy commit : Point.CHALLENGERS) {
            targets.add(target("peak memory at equal load", commit, 2.4, roomy, Gains::peakMemory));
            targets.add(target("admitted when memory is tight", commit, 2.5, tightest, Gains::admitted));
            targets.add(target("throughput", commit, 1.0, closed, Gains::throughput));
        }
        return targets;
    }

    private static Target target(
            String name, CommitStrategy commit, double least, List<Point> points, ToDoubleFunction<Gains> gain) {
        Double worst = points.stream()
                .map(point -> gain.applyAsDouble(Gains.of(commit, List.of(point))))
                .min(Double::compare)
                .orElse(null);
        return new Target(name, commit, least, worst, worst != null && worst >= least);
    }

    static List<Point> where(List<Point> points, Predicate<Point> wanted) {
        return points.stream().filter(wanted).toList();
    }
}
