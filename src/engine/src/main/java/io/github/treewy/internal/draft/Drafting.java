package io.github.treewy.internal.draft;

import io.github.treewy.internal.schedule.DraftMemory;
import java.util.List;

/** The engine's view of a drafter. Every step of the target is followed by one {@link #follow}. */
public interface Drafting {
    /** Takes in what the step committed, and gives each sequence that is past prefill its next draft. */
    void follow(List<CommittedRows> step);

    /** Called once, with where the memory for trees comes from. */
    default void borrowFrom(DraftMemory memory) {}

    /** The time that a step of rounds alone took. */
    default void measured(int sequences, int rows, long nanos) {}

    /** Frees what it holds for a sequence that finished or was preempted. */
    default void release(DraftState draftState) {}
}
