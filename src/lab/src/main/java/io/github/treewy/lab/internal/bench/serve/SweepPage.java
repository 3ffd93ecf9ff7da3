package io.github.treewy.lab.internal.bench.serve;

import static io.github.treewy.lab.internal.bench.serve.SweepResult.where;

import io.github.treewy.app.internal.report.Axis;
import io.github.treewy.app.internal.report.BarChart;
import io.github.treewy.app.internal.report.Chart;
import io.github.treewy.app.internal.report.LineChart;
import io.github.treewy.app.internal.report.Page;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.lab.internal.bench.serve.Point.Tightness;
import io.github.treewy.lab.internal.bench.serve.SweepResult.ByLength;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.ToDoubleBiFunction;

/** The HTML report: the paper's table and its three figures, then throughput and every run. */
record SweepPage(SweepResult result) {
    String render() {
        SweepTables tables = new SweepTables(result);
        return new Page("Serving: snapshots against TreeWY")
                .list(tables.notes())
                .paragraph("Under the tight budget, store-all has room for " + Math.round(100 * Sweep.TIGHT_SHARE)
                        + "% of the highest concurrency, as at the paper's tightest point. Under the slack one it has"
                        + " room for all. TTFT is the time to the first token, and TPOT the time for each later one.")
                .heading("Targets")
                .table(tables.targets())
                .heading("Beside the paper")
                .paragraph(SweepTables.RATIOS)
                .table(tables.summary())
                .heading("Gains by memory pressure")
                .paragraph("A point is memory-bound if store-all had to keep a request waiting.")
                .charts(regime(true), regime(false))
                .heading("Peak pool use")
                .charts(curves(
                        Axis.linear("% of the budget"),
                        (point, run) -> 100.0 * run.peakPoolBytes() / point.budgetBytes()))
                .heading("p99 time to first token")
                .charts(curves(Axis.log("ms"), (_, run) -> run.p99TtftMillis()))
                .heading("Throughput")
                .charts(curves(Axis.linear("output tokens a second"), (_, run) -> run.tokensPerSecond()))
                .heading("Longer sequences")
                .charts(byLength())
                .heading("Every run")
                .table(tables.runs())
                .render();
    }

    private Chart regime(boolean bound) {
        List<Point> points = where(result.points(), point -> point.memoryBound() == bound);
        String title = (bound ? "Memory-bound" : "With headroom") + ": " + points.size() + " points";
        BarChart chart = new BarChart(title, "above 1 is better", Gains.LABELS, Axis.linear("ratio to store-all"));
        // The baseline keeps the colours of the strategies the same in every chart.
        Point.STRATEGIES.forEach(commit ->
                chart.series(commit.toString(), Gains.of(commit, points).values()));
        return chart;
    }

    /** A row for each workload and kind of load, with the tight budget beside the slack one. */
    private Chart[] curves(Axis axis, ToDoubleBiFunction<Point, Measurement> value) {
        List<Chart> charts = new ArrayList<>();
        for (String panel :
                result.points().stream().map(SweepPage::panel).distinct().toList()) {
            for (Tightness budget : Tightness.values()) {
                List<Point> points = where(result.points(), p -> panel(p).equals(panel) && p.budget() == budget);
                Axis load = Axis.log(points.getFirst().closedLoop() ? "concurrency" : "requests a second");
                LineChart chart = new LineChart(panel + ", " + budget + " budget", load, axis);
                for (CommitStrategy commit : Point.STRATEGIES) {
                    chart.series(
                            commit.toString(),
                            points.stream().mapToDouble(Point::load).toArray(),
                            points.stream()
                                    .mapToDouble(point -> value.applyAsDouble(point, point.run(commit)))
                                    .toArray());
                }
                charts.add(chart);
            }
        }
        return charts.toArray(Chart[]::new);
    }

    private static String panel(Point point) {
        return point.workload() + (point.closedLoop() ? "" : ", Poisson arrivals");
    }

    private Chart byLength() {
        List<ByLength> rows = result.memoryByLength();
        double[] tokens = rows.stream().mapToDouble(ByLength::tokens).toArray();
        return new LineChart(
                        "Memory gain by length (calculated)", Axis.log("tokens"), Axis.linear("ratio to store-all"))
                .series("store-all", tokens, Arrays.stream(tokens).map(_ -> 1).toArray())
                .series(
                        "reconstruct",
                        tokens,
                        rows.stream().mapToDouble(ByLength::reconstruct).toArray())
                .series(
                        "replay",
                        tokens,
                        rows.stream().mapToDouble(ByLength::replay).toArray());
    }
}
