package io.github.treewy.lab.internal.bench.kernel;

import io.github.treewy.app.internal.report.Axis;
import io.github.treewy.app.internal.report.Chart;
import io.github.treewy.app.internal.report.Figures;
import io.github.treewy.app.internal.report.LineChart;
import io.github.treewy.app.internal.report.Table;
import io.github.treewy.core.CommitStrategy;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Timings as a table and as a chart. */
final class TimeReport {
    private TimeReport() {}

    static String text(List<Timing> timings) {
        boolean withGgml = timings.stream().anyMatch(timing -> timing.backend().equals(GgmlContender.BACKEND));
        String baseline = withGgml ? GgmlContender.SNAPSHOTS : CommitStrategy.STORE_ALL.toString();
        Table table = new Table(
                "nodes",
                "batch",
                "backend",
                "commit",
                "ms",
                "vs " + baseline,
                "floor ms",
                "stream ms",
                "FLOP ms",
                "heap B/round",
                "memory",
                "error");
        for (Timing timing : timings) {
            table.row(
                    timing.nodes(),
                    timing.batch(),
                    timing.backend(),
                    timing.commit(),
                    timing.millis(),
                    find(timings, timing.nodes(), timing.batch(), baseline)
                            .map(base -> Figures.of(base.millis() / timing.millis()) + "x")
                            .orElse("-"),
                    orDash(timing.floorMillis()),
                    orDash(timing.streamMillis()),
                    orDash(timing.flopMillis()),
                    timing.allocatedBytes(),
                    Figures.bytes(timing.memoryBytes()),
                    timing.error());
        }
        return table.text();
    }

    /** The smallest batch that was run. */
    static Chart chart(List<Timing> timings) {
        int batch = timings.stream().mapToInt(Timing::batch).min().orElseThrow();
        List<Timing> shown =
                timings.stream().filter(timing -> timing.batch() == batch).toList();
        double[] nodes =
                shown.stream().mapToDouble(Timing::nodes).distinct().sorted().toArray();
        LineChart chart = new LineChart(
                "Verify plus commit, one sequence", Axis.log("nodes, root included"), Axis.log("ms a round"));
        for (String commit : shown.stream().map(Timing::commit).distinct().toList()) {
            String prefix = shown.stream()
                            .anyMatch(t ->
                                    t.commit().equals(commit) && t.backend().equals(GgmlContender.BACKEND))
                    ? "ggml "
                    : "";
            chart.series(
                    prefix + commit,
                    nodes,
                    Arrays.stream(nodes)
                            .map(n -> find(shown, (int) n, batch, commit)
                                    .map(Timing::millis)
                                    .orElse(Double.NaN))
                            .toArray());
        }
        double[] floor = Arrays.stream(nodes)
                .map(n -> shown.stream()
                        .filter(t -> t.nodes() == n)
                        .findFirst()
                        .map(Timing::floorMillis)
                        .orElse(Double.NaN))
                .toArray();
        return Double.isNaN(floor[0]) ? chart : chart.series("floor", nodes, floor);
    }

    private static Optional<Timing> find(List<Timing> timings, int nodes, int batch, String commit) {
        return timings.stream()
                .filter(timing -> timing.nodes() == nodes
                        && timing.batch() == batch
                        && timing.commit().equals(commit))
                .findFirst();
    }

    private static Object orDash(@Nullable Double value) {
        return value == null ? "-" : value;
    }
}
