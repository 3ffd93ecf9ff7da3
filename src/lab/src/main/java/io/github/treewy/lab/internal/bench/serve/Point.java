package io.github.treewy.lab.internal.bench.serve;

import io.github.treewy.core.CommitStrategy;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * All strategies under the same workload, budget and load. Either the concurrency or the rate is null.
 *
 * @param rate Poisson arrivals a second
 */
record Point(
        String workload,
        Tightness budget,
        long budgetBytes,
        @Nullable Integer concurrency,
        @Nullable Double rate,
        List<Measurement> runs) {
    static final List<CommitStrategy> CHALLENGERS = List.of(CommitStrategy.RECONSTRUCT, CommitStrategy.REPLAY);
    static final List<CommitStrategy> STRATEGIES =
            List.of(CommitStrategy.STORE_ALL, CommitStrategy.RECONSTRUCT, CommitStrategy.REPLAY);

    /** Whether store-all has room for the highest concurrency. */
    enum Tightness {
        TIGHT,
        SLACK;

        @Override
        public String toString() {
            return this == TIGHT ? "tight" : "slack";
        }
    }

    Measurement run(CommitStrategy commit) {
        return runs.get(STRATEGIES.indexOf(commit));
    }

    boolean closedLoop() {
        return concurrency != null;
    }

    /** The concurrency or the rate. */
    double load() {
        return concurrency != null ? concurrency : rate != null ? rate : Double.NaN;
    }

    /** Whether the baseline had to keep a request waiting. */
    boolean memoryBound() {
        return run(CommitStrategy.STORE_ALL).peakWaiting() > 0;
    }
}
