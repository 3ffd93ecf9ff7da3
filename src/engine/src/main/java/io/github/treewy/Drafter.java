package io.github.treewy;

import java.util.List;

/**
 * A source of drafts. A draft changes only how many tokens a round yields, never which: greedy output and seeded samples
 * equal plain decoding's. An engine calls its drafter from one thread at a time, for all of its sequences.
 */
@FunctionalInterface
public interface Drafter {
    /**
     * Guesses how a text goes on.
     *
     * @param tokens the prompt and all that was generated so far; a copy
     * @return at most {@link #maxNodes()} nodes
     */
    Draft draft(int[] tokens);

    /** What the engine calls. A drafter that reads more than the tokens overrides this. */
    default Draft draft(DraftInput input) {
        return draft(input.tokens());
    }

    /**
     * The target's layers, counted from 0, whose outputs {@link DraftInput#hiddenStates()} is to hold. The last layer's is
     * taken after the final norm, as in transformers. Asking for any turns the prefix cache off.
     */
    default List<Integer> hiddenLayers() {
        return List.of();
    }

    /** The most nodes in a draft. Each sequence holds memory for that many. */
    default int maxNodes() {
        return 31;
    }
}
