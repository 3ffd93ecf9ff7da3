package io.github.treewy.internal.draft;

import java.util.List;

/** A neural drafter. Each call is one batch over all the sequences given, and sets nodes' candidates. */
interface Network {
    /** Whether {@link #start} does all the work, so that deeper levels cost nothing and need no memory. */
    default boolean predictsAtOnce() {
        return false;
    }

    /** Called after every step of the target, whether or not the network then runs. */
    default void observe(List<CommittedRows> step) {}

    /**
     * Takes in what the target committed. It may be called for prefill alone, and so miss rounds.
     *
     * @param roots for those of the sequences that need a draft, in the same order
     */
    void start(List<CommittedRows> step, List<Node> roots);

    /** Runs one level deeper, on children of the last call's nodes, grouped by sequence. */
    void expand(List<Node> level);

    default void release(DraftState draftState) {}
}
