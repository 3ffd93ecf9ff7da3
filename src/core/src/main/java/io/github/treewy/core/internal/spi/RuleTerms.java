package io.github.treewy.core.internal.spi;

import io.github.treewy.core.Rule;

/**
 * The terms in which the rules differ. Kernels and references ask here and never compare a {@link Rule}, so a new
 * constant does not compile until it has said what it means.
 */
public final class RuleTerms {
    private RuleTerms() {}

    /** Whether the pseudo-value subtracts what the state recalls for its key. */
    public static boolean hasDeltaCorrection(Rule rule) {
        return switch (rule) {
            case GATED_DELTA -> true;
            case MAMBA2 -> false;
        };
    }

    /** Whether beta may be left out, and is then 1. */
    public static boolean hasDefaultBeta(Rule rule) {
        return switch (rule) {
            case GATED_DELTA -> false;
            case MAMBA2 -> true;
        };
    }
}
