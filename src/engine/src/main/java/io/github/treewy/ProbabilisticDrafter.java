package io.github.treewy;

import java.util.Map;

/**
 * A drafter that gives probabilities, and leaves the tree to the engine's {@link TreePolicy}, as the built-in ones do.
 * The engine draws and verifies the nodes, so the output is exact whatever the probabilities are.
 */
public interface ProbabilisticDrafter extends Drafter {
    /** A drafter's beliefs about how one text goes on. */
    @FunctionalInterface
    interface Prediction {
        /**
         * The likeliest next tokens, with probabilities that sum to at most 1; empty where it has no guess.
         *
         * @param path draft tokens that follow the text; empty for the very next token
         */
        Map<Integer, Double> after(int[] path);
    }

    /** Called at most once a round for a sequence. The result is asked only within that round. */
    Prediction predict(DraftInput input);

    /** The engine never calls this. */
    @Override
    default Draft draft(int[] tokens) {
        return Draft.none();
    }
}
