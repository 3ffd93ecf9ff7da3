package io.github.treewy.lab.internal.bench.serve;

import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.Generation;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.app.internal.report.Figures;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.internal.engine.Engine;
import io.github.treewy.internal.load.EngineSizes;
import io.github.treewy.internal.memory.Budget;
import io.github.treewy.lab.internal.bench.serve.Point.Tightness;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Runs workloads under both budgets and every load, with the strategies taking turns at each point. */
final class Sweep {
    /** At the paper's tightest budget, store-all admits 92 of 256 balanced requests. */
    static final double TIGHT_SHARE = 92.0 / 256;

    /** Default arrival rates, as multiples of what store-all finishes a second at the highest concurrency. */
    static final List<Double> RELATIVE_RATES = List.of(0.5, 1.0, 2.0, 4.0);

    /**
     * What to sweep.
     *
     * @param concurrencies ascending
     * @param rates Poisson arrivals a second; empty for {@link #RELATIVE_RATES}
     * @param simulated whether a {@link SimulatedDrafter} drafts
     */
    record Settings(List<Integer> concurrencies, List<Double> rates, boolean simulated, double warmUpSeconds) {}

    private final Checkpoint checkpoint;
    private final Supplier<EngineOptions.Builder> options;
    private final Settings settings;
    private final Consumer<String> progress;
    private final int top;
    private final List<Point> points = new ArrayList<>();
    private int plannedPoints;

    Sweep(
            Checkpoint checkpoint,
            Supplier<EngineOptions.Builder> options,
            Settings settings,
            Consumer<String> progress) {
        this.checkpoint = checkpoint;
        this.options = options;
        this.settings = settings;
        this.progress = progress;
        top = settings.concurrencies().getLast();
    }

    /** Poisson arrivals use the first workload. */
    List<Point> run(List<Workload> workloads) {
        int rates = (settings.rates().isEmpty() ? RELATIVE_RATES : settings.rates()).size();
        plannedPoints = 2 * (workloads.size() * settings.concurrencies().size() + rates);
        for (Workload workload : workloads) {
            boolean first = points.isEmpty();
            progress.accept(workload.name() + ": plain decoding, for reference");
            List<Generation> references = references(workload);
            for (Tightness budget : Tightness.values()) {
                try (Arms arms = new Arms(workload, references, budget)) {
                    arms.open();
                    settings.concurrencies().forEach(concurrency -> arms.measure(Load.closed(concurrency, top)));
                    if (first) {
                        poissonLoads().forEach(arms::measure);
                    }
                }
            }
        }
        return List.copyOf(points);
    }

    /** The layouts of the engines, under one strategy. */
    Budget budget(CommitStrategy commit) {
        EngineOptions built = drafting(List.of()).commit(commit).build();
        return EngineSizes.budgetOf(
                checkpoint.name(),
                checkpoint.config(),
                built,
                !settings.simulated() && checkpoint.weights().mtp() != null);
    }

    /** Store-all's memory over a strategy's, for a full load of sequences of one length. */
    double memoryGain(CommitStrategy commit, int tokens) {
        return (double) budget(CommitStrategy.STORE_ALL).bytesFor(top, tokens)
                / budget(commit).bytesFor(top, tokens);
    }

    private EngineOptions.Builder drafting(List<Generation> references) {
        EngineOptions.Builder builder = options.get().prefixCache(false);
        return settings.simulated()
                ? builder.drafter(
                        new SimulatedDrafter(references, checkpoint.config().vocabulary()))
                : builder;
    }

    private List<Generation> references(Workload workload) {
        EngineOptions plain = options.get()
                .drafter(DrafterKind.NONE)
                .commit(CommitStrategy.STORE_ALL)
                .prefixCache(false)
                .context(workload.longest())
                .maxSequences(Math.min(top, workload.items().size()))
                .build();
        try (Engine engine = new Engine(checkpoint, plain)) {
            return engine.generate(
                    workload.items().stream().map(Workload.Item::request).toList(), _ -> {});
        }
    }

    /** Slow arrivals build no backlog, so they need fewer requests. */
    private List<Load> poissonLoads() {
        Measurement peak = points.get(settings.concurrencies().size() - 1).run(CommitStrategy.STORE_ALL);
        double capacity = peak.requests() / peak.seconds();
        List<Double> rates = settings.rates().isEmpty()
                ? RELATIVE_RATES.stream().map(share -> share * capacity).toList()
                : settings.rates();
        return rates.stream()
                .map(rate -> Load.poisson(Math.clamp(Math.round(top * rate / capacity / 2), 1, top), rate))
                .toList();
    }

    /** An engine for each strategy, all with the same budget. */
    private final class Arms implements AutoCloseable {
        private final Workload workload;
        private final List<Generation> references;
        private final Tightness budget;
        private final long bytes;
        private final List<Engine> engines = new ArrayList<>();

        Arms(Workload workload, List<Generation> references, Tightness budget) {
            this.workload = workload;
            this.references = references;
            this.budget = budget;
            long mean = Math.round(workload.meanPrompt() + workload.meanOutput());
            long wanted = budget == Tightness.TIGHT
                    ? budget(CommitStrategy.STORE_ALL).bytesFor(Math.round(TIGHT_SHARE * top), mean)
                    : needed(top + 1);
            bytes = Math.max(wanted, needed(1));
        }

        /** Room for so many of the longest request under any strategy. */
        private long needed(int sequences) {
            return Point.STRATEGIES.stream()
                    .mapToLong(commit -> budget(commit).bytesFor(sequences, workload.longest()))
                    .max()
                    .orElseThrow();
        }

        void open() {
            for (CommitStrategy commit : Point.STRATEGIES) {
                EngineOptions.Builder builder =
                        drafting(references).commit(commit).context(workload.longest());
                Engine engine = new Engine(
                        checkpoint, builder.maxSequences(top).memory(bytes).build());
                engines.add(engine);
                // First use of a page costs a fault, and store-all has the most pages.
                Request brief = Request.of(Prompt.tokens(0, 0)).withMaxTokens(2).withStopTokensIgnored(true);
                engine.generate(Collections.nCopies(top, brief), _ -> {});
            }
            if (points.isEmpty()) {
                progress.accept("warming up");
                long end = System.nanoTime() + (long) (settings.warmUpSeconds() * 1e9);
                for (int turn = 0; end - System.nanoTime() > 0; turn++) {
                    int clients = turn % 2 == 0 ? Math.min(top, 80) : 1;
                    race(new Load(clients + 2, clients, 0));
                }
            }
        }

        private List<Measurement> race(Load load) {
            List<Trial> trials = engines.stream()
                    .map(engine -> new Trial(engine, workload, references, load))
                    .toList();
            Trial.interleave(trials);
            return IntStream.range(0, trials.size())
                    .mapToObj(i -> trials.get(i).measurement(Point.STRATEGIES.get(i)))
                    .toList();
        }

        void measure(Load load) {
            boolean closed = load.rate() == 0;
            List<Measurement> runs = race(load);
            points.add(new Point(
                    workload.name(),
                    budget,
                    bytes,
                    closed ? load.concurrency() : null,
                    closed ? null : load.rate(),
                    runs));
            progress.accept("[" + points.size() + "/" + plannedPoints + "] " + workload.name() + ", " + budget + ", "
                    + (closed ? "concurrency " + load.concurrency() : Figures.of(load.rate()) + " requests/s") + ": "
                    + runs.stream()
                            .map(run -> run.commit() + " " + Figures.of(run.tokensPerSecond()))
                            .collect(Collectors.joining(", "))
                    + " tokens/s");
        }

        @Override
        public void close() {
            engines.forEach(Engine::close);
        }
    }
}
