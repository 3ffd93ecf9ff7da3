package io.github.treewy.lab.internal.bench.serve;

import io.github.treewy.Generation;
import io.github.treewy.GenerationListener;
import io.github.treewy.Round;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.internal.engine.Engine;
import io.github.treewy.internal.engine.EngineStats;
import io.github.treewy.internal.engine.Sequence;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.function.ToDoubleFunction;

/**
 * Offers one load to an idle engine and measures it. The clients share the engine's thread, and cost it no core. A
 * trial has a clock of its own, which stops while other trials run and skips ahead when the engine has nothing to do.
 */
final class Trial {
    /** Long beside a refill of the caches, and short beside a change in the machine's speed. */
    private static final long SLICE_NANOS = 40_000_000;

    private final Engine engine;
    private final EngineStats before;
    private final Load load;
    private final long[] arrivals;
    private final Workload workload;
    private final List<Generation> references;
    private final List<Flight> flights = new ArrayList<>();
    private final List<Flight> outstanding = new ArrayList<>();
    private long elapsed;
    private long origin;
    private long peakBytes;
    private int peakAdmitted;
    private int peakWaiting;

    /** {@code references} holds plain decoding's answer to each item of the workload. */
    Trial(Engine engine, Workload workload, List<Generation> references, Load load) {
        this.engine = engine;
        this.workload = workload;
        this.references = references;
        this.load = load;
        before = engine.stats();
        arrivals = load.arrivals();
    }

    /** Runs trials in slices, always the one that is furthest behind, so that all meet the same noise. */
    static void interleave(List<Trial> trials) {
        List<Trial> left = new ArrayList<>(trials);
        while (!left.isEmpty()) {
            Collections.min(left, Comparator.comparingLong(Trial::progress)).runSlice();
            left.removeIf(Trial::finished);
        }
    }

    private long progress() {
        EngineStats stats = engine.stats();
        return stats.generatedTokens() + stats.prefillTokens() - before.generatedTokens() - before.prefillTokens();
    }

    private boolean finished() {
        return flights.size() == load.requests() && outstanding.isEmpty();
    }

    private long now() {
        return System.nanoTime() - origin;
    }

    private void runSlice() {
        long start = System.nanoTime();
        origin = start - elapsed;
        while (!finished() && System.nanoTime() - start < SLICE_NANOS) {
            if (outstanding.isEmpty()) {
                origin -= Math.max(0, arrivals[flights.size()] - now());
            }
            long now = now();
            while (flights.size() < load.requests()
                    && outstanding.size() < load.concurrency()
                    && arrivals[flights.size()] <= now) {
                // A request that arrived during a step has waited since then.
                send(load.rate() > 0 ? arrivals[flights.size()] : now);
            }
            engine.step();
            outstanding.removeIf(flight -> flight.sequence.result().isDone());
        }
        elapsed = now();
    }

    private void send(long arrival) {
        Flight flight = new Flight(flights.size() % references.size(), arrival);
        flights.add(flight);
        outstanding.add(flight);
        engine.add(flight.sequence);
    }

    Measurement measurement(CommitStrategy commit) {
        double seconds = elapsed / 1e9;
        EngineStats after = engine.stats();
        double[] firstTokens = flights.stream()
                .mapToDouble(flight -> flight.firstToken - flight.arrival)
                .sorted()
                .toArray();
        return new Measurement(
                commit,
                flights.size(),
                seconds,
                flights.size() * mean(flight -> flight.tokens().length) / seconds,
                firstTokens[Math.ceilDiv(99 * firstTokens.length, 100) - 1] / 1e6,
                mean(flight -> (flight.lastToken - flight.firstToken) / 1e6 / (flight.tokens().length - 1)),
                mean(flight -> (flight.lastToken - flight.arrival) / 1e6),
                peakBytes,
                peakAdmitted,
                peakWaiting,
                after.preemptions() - before.preemptions(),
                (double) (after.generatedTokens() - before.generatedTokens()) / (after.rounds() - before.rounds()),
                (int) flights.stream().filter(Flight::differs).count());
    }

    private double mean(ToDoubleFunction<Flight> value) {
        return flights.stream().mapToDouble(value).average().orElseThrow();
    }

    /** One request. */
    private final class Flight implements GenerationListener {
        final int item;
        final long arrival;
        final Sequence sequence;
        long firstToken;
        long lastToken;

        Flight(int item, long arrival) {
            this.item = item;
            this.arrival = arrival;
            sequence = engine.prepare(workload.items().get(item).request(), this);
        }

        /** The engine's own peaks span its whole life. In a round, nothing that the step admitted has left yet. */
        @Override
        public void onRound(Round round) {
            lastToken = now();
            firstToken = firstToken == 0 ? lastToken : firstToken;
            EngineStats stats = engine.stats();
            peakBytes = Math.max(peakBytes, stats.usedBytes());
            peakAdmitted = Math.max(peakAdmitted, stats.running());
            peakWaiting = Math.max(peakWaiting, stats.waiting());
        }

        @Override
        public void onText(String text) {}

        int[] tokens() {
            return sequence.result().join().tokenIds();
        }

        boolean differs() {
            return !Arrays.equals(tokens(), references.get(item).tokenIds());
        }
    }
}
