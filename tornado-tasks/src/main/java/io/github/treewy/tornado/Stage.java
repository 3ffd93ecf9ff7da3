package io.github.treewy.tornado;

import java.util.Locale;

/** The stages of TreeWY, in the order in which they run. */
public enum Stage {
    /**
     * {@code k_t . k_i} and {@code q_t . k_i} for each node t and the nodes i on its path, and the decay from the root.
     */
    ANCESTOR_MASK,
    /**
     * Reads the state. Leaves the right side of the pseudo-values' system in u, and the state's share of the outputs in
     * o.
     */
    PSEUDO_VALUES,
    /** The triangular solve. Turns u into the pseudo-values, and completes o. */
    SOLVE,
    /** Writes the state at the end of the path that was accepted since the last round. */
    RECONSTRUCTION,
    /** The last three in one launch, with one pass over the state. */
    FUSED;

    /** The name on the command line. */
    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }
}
