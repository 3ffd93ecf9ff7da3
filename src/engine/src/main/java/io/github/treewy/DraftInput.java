package io.github.treewy;

import java.util.function.Supplier;

/** What a {@link Drafter} may read of one sequence. Later releases may add methods. */
public interface DraftInput {
    /** The prompt and all that was generated so far; a copy. */
    int[] tokens();

    /**
     * The target's hidden states at the tokens that it has read since the last call for this sequence: a row for each, with
     * the {@link Drafter#hiddenLayers()} side by side. They end at the last token but one, as the target has yet to read
     * the last. After a preemption they start from the first token again.
     */
    float[][] hiddenStates();

    /** The drafter's own object for this sequence, such as a cache. It is made at the first call, and after a preemption. */
    <T> T state(Class<T> type, Supplier<T> initial);
}
