package io.github.treewy.lab.internal.bench.serve;

import io.github.treewy.core.CommitStrategy;
import java.util.List;
import java.util.Map;
import java.util.function.ToDoubleFunction;
import org.jspecify.annotations.Nullable;

/** A strategy against store-all, as geometric means over some points. Above 1 always favours the strategy. */
record Gains(double throughput, double peakMemory, double p99Ttft, double tpot, double admitted) {
    static final List<String> LABELS = List.of("throughput", "peak memory", "p99 TTFT", "TPOT", "admitted");

    // The paper's, by concurrency, for Qwen3.5-35B-A3B on a B200 at a GPU memory utilisation of 0.6 and of 0.9.
    private static final Map<Integer, Gains> PAPER_TIGHT = Map.of(
            1, new Gains(0.94, 2.43, 1.02, 0.94, 1.00),
            8, new Gains(1.02, 2.40, 1.03, 1.02, 1.00),
            32, new Gains(1.01, 2.45, 1.02, 1.00, 1.00),
            64, new Gains(1.00, 2.44, 1.01, 0.99, 1.01),
            128, new Gains(1.20, 1.64, 5.62, 0.83, 1.45),
            256, new Gains(1.40, 1.04, 3.97, 0.60, 2.50));
    private static final Map<Integer, Gains> PAPER_SLACK = Map.of(
            1, new Gains(0.93, 2.32, 0.91, 0.93, 1.00),
            8, new Gains(0.97, 2.44, 0.65, 0.98, 1.00),
            32, new Gains(0.98, 2.45, 1.06, 0.98, 1.00),
            64, new Gains(0.98, 2.46, 0.94, 0.98, 1.00),
            128, new Gains(1.00, 2.48, 0.99, 0.99, 1.00),
            256, new Gains(1.03, 2.26, 1.44, 0.95, 1.07));

    static @Nullable Gains paper(Point.Tightness budget, int concurrency) {
        return (budget == Point.Tightness.TIGHT ? PAPER_TIGHT : PAPER_SLACK).get(concurrency);
    }

    /** All NaN if there are no points. */
    static Gains of(CommitStrategy commit, List<Point> points) {
        return new Gains(
                ratio(commit, points, Measurement::tokensPerSecond),
                1 / ratio(commit, points, Measurement::peakPoolBytes),
                1 / ratio(commit, points, Measurement::p99TtftMillis),
                1 / ratio(commit, points, Measurement::meanTpotMillis),
                ratio(commit, points, Measurement::peakAdmitted));
    }

    private static double ratio(CommitStrategy commit, List<Point> points, ToDoubleFunction<Measurement> value) {
        return Math.exp(points.stream()
                .mapToDouble(point -> Math.log(value.applyAsDouble(point.run(commit))
                        / value.applyAsDouble(point.run(CommitStrategy.STORE_ALL))))
                .average()
                .orElse(Double.NaN));
    }

    /** In the order of {@link #LABELS}. */
    double[] values() {
        return new double[] {throughput, peakMemory, p99Ttft, tpot, admitted};
    }
}
