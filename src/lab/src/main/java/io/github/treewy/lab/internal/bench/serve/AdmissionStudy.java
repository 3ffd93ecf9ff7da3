package io.github.treewy.lab.internal.bench.serve;

import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.Generation;
import io.github.treewy.Request;
import io.github.treewy.app.internal.report.Table;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.internal.engine.Engine;
import io.github.treewy.internal.engine.EngineStats;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;

/** What the default drafter costs under load: its admissions and throughput beside those with none, in one budget. */
record AdmissionStudy(long memoryBytes, List<Row> rows) {
    /** A point is repeated until plain decoding has run for so many seconds. */
    private static final double LEAST_SECONDS = 2;

    /** {@code throughput} is the drafter's over that with none; nodes and tokens are a round's means. */
    record Row(
            String workload,
            int concurrency,
            int admittedPlain,
            int admittedDrafted,
            double throughput,
            double draftNodes,
            double acceptanceLength) {}

    /** The two engines, and what they are asked. */
    private record Pair(Engine plain, Engine drafted, Workload workload, List<Generation> references) {
        Row measure(Load load, double seconds) {
            EngineStats before = drafted.stats();
            double[] spent = new double[2];
            int[] admitted = new int[2];
            while (spent[0] < seconds) {
                List<Trial> trials = Stream.of(plain, drafted)
                        .map(engine -> new Trial(engine, workload, references, load))
                        .toList();
                Trial.interleave(trials);
                for (int arm = 0; arm < 2; arm++) {
                    Measurement run = trials.get(arm).measurement(CommitStrategy.RECONSTRUCT);
                    spent[arm] += run.seconds();
                    admitted[arm] = Math.max(admitted[arm], run.peakAdmitted());
                }
            }
            EngineStats after = drafted.stats();
            double rounds = (double) after.rounds() - before.rounds();
            return new Row(
                    workload.name(),
                    load.concurrency(),
                    admitted[0],
                    admitted[1],
                    spent[0] / spent[1],
                    (after.draftedNodes() - before.draftedNodes()) / rounds,
                    (after.generatedTokens() - before.generatedTokens()) / rounds);
        }
    }

    static AdmissionStudy run(
            Checkpoint checkpoint,
            EngineOptions.Builder options,
            long bytes,
            List<Workload> workloads,
            Sweep.Settings settings) {
        List<Row> rows = new ArrayList<>();
        int top = settings.concurrencies().getLast();
        for (Workload workload : workloads) {
            options.memory(bytes).context(workload.longest()).maxSequences(top).prefixCache(false);
            try (Engine plain = new Engine(
                            checkpoint, options.drafter(DrafterKind.NONE).build());
                    Engine drafted = new Engine(
                            checkpoint, options.drafter(DrafterKind.AUTO).build())) {
                List<Request> requests =
                        workload.items().stream().map(Workload.Item::request).toList();
                Pair pair = new Pair(plain, drafted, workload, plain.generate(requests, _ -> {}));
                for (int concurrency : settings.concurrencies()) {
                    Load load = Load.closed(concurrency, top);
                    if (rows.isEmpty()) {
                        pair.measure(load, settings.warmUpSeconds() / 2);
                    }
                    rows.add(pair.measure(load, LEAST_SECONDS));
                }
            }
        }
        return new AdmissionStudy(bytes, rows);
    }

    String text() {
        Table table = new Table(
                "workload",
                "clients",
                "admitted, none",
                "admitted, auto",
                "throughput, auto / none",
                "draft nodes",
                "tokens a round");
        rows.forEach(row -> table.row(
                row.workload,
                row.concurrency,
                row.admittedPlain,
                row.admittedDrafted,
                String.format(Locale.ROOT, "%.3f", row.throughput),
                row.draftNodes,
                row.acceptanceLength));
        return table.text();
    }
}
