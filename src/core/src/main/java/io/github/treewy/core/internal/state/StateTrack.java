package io.github.treewy.core.internal.state;

import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.internal.spi.BatchMetadata;

/**
 * The host's record of where one sequence's recurrent state lies. A round is {@link #describe}, the step, then {@link
 * #accept}; committing only renames items, and the next step does the arithmetic. Allocates nothing once built.
 */
public sealed interface StateTrack permits LoggedState, SnapshotState {
    /**
     * A sequence with no history.
     *
     * @param states its items of the state pool, {@link Speculation#states()} of them
     * @param firstLogRow the first of its {@link Speculation#logRows()} consecutive items of the log
     */
    static StateTrack of(Speculation speculation, int[] states, int firstLogRow) {
        return of(speculation, states, new RowSet(firstLogRow, speculation.logRows()));
    }

    /** The same with items of the log that the caller provides: before each step, a free one for every node. */
    static StateTrack of(Speculation speculation, int[] states, RowSet log) {
        return speculation.strategy() == CommitStrategy.STORE_ALL
                ? new SnapshotState(states)
                : new LoggedState(speculation, states[0], log);
    }

    /** The item that holds the state. It is the committed state after a prefill step, or a step with no rows. */
    int state();

    /** Declares that the caller has put a state in {@link #state()}. */
    void loaded();

    /**
     * Fills in the recurrent fields of a sequence whose rows are in the block. No rows means: only commit.
     *
     * @param prefill whether the rows are a chain that is accepted already, as in prefill; no {@link #accept} follows
     */
    void describe(BatchMetadata metadata, int sequence, boolean prefill);

    /** Commits the first {@code length} nodes of {@code path}, which runs down from a root of the last tree. */
    void accept(int[] path, int length);
}
