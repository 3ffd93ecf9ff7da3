package io.github.treewy;

import io.github.treewy.internal.ranks.RankGroup;

/**
 * This process as one rank of an Open MPI job, for {@link io.github.treewy.core.BackendOptions#withTensorParallelSize}.
 * Every process that {@code mpirun} starts joins. Rank 0 then uses {@link TreeWy} as usual, and the others {@link #work}.
 *
 * {@snippet :
 * try (Ranks ranks = Ranks.join()) {
 *     if (ranks.rank() > 0) {
 *         ranks.work();
 *         return;
 *     }
 *     BackendOptions backend = BackendOptions.auto().withTensorParallelSize(ranks.size());
 *     // Open, use and close a TreeWy with that back end.
 * }
 * }
 */
public final class Ranks implements AutoCloseable {
    private final RankGroup group;

    private Ranks(RankGroup group) {
        this.group = group;
    }

    /** Once in a process, before it uses a GPU. Without Open MPI, a {@code BadInputException} says what to install. */
    public static Ranks join() {
        return new Ranks(RankGroup.join());
    }

    public int rank() {
        return group.rank();
    }

    public int size() {
        return group.size();
    }

    /** Runs this rank's share of whatever rank 0 loads, and returns when rank 0 has closed. */
    public void work() {
        if (rank() == 0) {
            throw new IllegalStateException("rank 0 gives the work; only the others wait for it");
        }
        group.work();
    }

    @Override
    public void close() {
        group.leave();
    }
}
