package io.github.treewy.lab.internal.bench.serve;

import io.github.treewy.app.internal.report.Figures;
import io.github.treewy.app.internal.report.Table;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A sweep's words and tables, for the terminal and for the page. */
record SweepTables(SweepResult result) {
    static final String RATIOS = "Ratios to store-all, as geometric means over the workloads; above 1 is better."
            + " Each cell is reconstruct / replay (the paper's TreeWY, Qwen3.5-35B-A3B on a B200).";

    String text() {
        return String.join("\n", notes()) + "\n\n" + RATIOS + "\n" + summary().text() + "\n"
                + targets().text();
    }

    /** What a reader must know before any figure. */
    List<String> notes() {
        SweepResult.Setup setup = result.setup();
        List<String> notes = new ArrayList<>();
        notes.add("Model " + setup.model() + ", tree " + setup.tree() + ", on " + setup.device() + " ("
                + setup.backend() + " back end, " + setup.threads() + " threads).");
        if (setup.simulated()) {
            notes.add("The weights are random, and the drafts are a simulation, at no cost, of the paper's acceptance"
                    + " length of 3.23. Scheduling, verification and commit are real.");
            notes.add("States take a larger share of this small model's time than of a real one's, which favours"
                    + " the throughput ratios.");
        }
        notes.add("A state is " + Figures.bytes(setup.stateBytes()) + " in " + setup.stateDtype() + ", the KV of "
                + Figures.of((double) setup.stateBytes() / setup.kvBytesPerToken())
                + " tokens (the paper's models: 1,536 and 3,072).");
        notes.add("Mean prompt + output tokens: "
                + setup.workloads().stream()
                        .map(w -> w.name() + " " + Math.round(w.promptTokens()) + " + " + Math.round(w.outputTokens()))
                        .collect(Collectors.joining(", "))
                + ". Longer sequences hold more KV, which lowers the memory ratios.");
        notes.add(
                result.differingRequests() == 0
                        ? "All " + result.requests() + " measured requests gave plain decoding's tokens."
                        : result.differingRequests() + " of " + result.requests()
                                + " measured requests DIFFER from plain decoding. Rounding can turn a near-tie.");
        return notes;
    }

    Table targets() {
        Table table = new Table("against store-all", "strategy", "target", "worst point", "verdict");
        for (SweepResult.Target target : result.targets()) {
            Double measured = target.measured();
            table.row(
                    target.name(),
                    target.commit(),
                    target.target(),
                    measured == null ? "-" : measured,
                    measured == null ? "not tested" : target.met() ? "met" : "MISSED");
        }
        return table;
    }

    Table summary() {
        Table table = new Table(Stream.concat(Stream.of("budget", "concurrency"), Gains.LABELS.stream())
                .toArray(String[]::new));
        for (SweepResult.Summary row : result.summary()) {
            List<Object> cells = new ArrayList<>(Arrays.asList(row.budget(), row.concurrency()));
            for (int i = 0; i < Gains.LABELS.size(); i++) {
                cells.add(ratio(row.reconstruct(), i) + " / " + ratio(row.replay(), i) + " (" + ratio(row.paper(), i)
                        + ")");
            }
            table.row(cells.toArray());
        }
        return table;
    }

    private static String ratio(@Nullable Gains gains, int column) {
        return gains == null ? "-" : String.format(Locale.ROOT, "%.2f", gains.values()[column]);
    }

    Table runs() {
        Table table = new Table(
                "workload",
                "budget",
                "load",
                "strategy",
                "tokens/s",
                "p99 TTFT, ms",
                "TPOT, ms",
                "peak pool",
                "admitted",
                "preemptions",
                "acceptance",
                "differing");
        for (Point point : result.points()) {
            for (Measurement run : point.runs()) {
                table.row(
                        point.workload(),
                        point.budget() + ", " + Figures.bytes(point.budgetBytes()),
                        point.closedLoop() ? Math.round(point.load()) + " clients" : Figures.of(point.load()) + "/s",
                        run.commit(),
                        run.tokensPerSecond(),
                        run.p99TtftMillis(),
                        run.meanTpotMillis(),
                        Figures.bytes(run.peakPoolBytes()),
                        run.peakAdmitted(),
                        run.preemptions(),
                        run.acceptanceLength(),
                        run.differingRequests());
            }
        }
        return table;
    }
}
