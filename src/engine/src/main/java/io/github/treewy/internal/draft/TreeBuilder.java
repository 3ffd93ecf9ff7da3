package io.github.treewy.internal.draft;

import java.util.List;

/** Decides, level by level, which candidates a batch's drafts keep and how far the network runs. */
sealed interface TreeBuilder permits FixedTree, BestFirstTree, AdaptiveTree {
    /** Starts a round's trees, and says whether the network is to run for their roots. */
    boolean begin(int sequences);

    /** Whether, in a round in which the network does not run, lookup should draft for the texts that repeat. */
    default boolean looksUp() {
        return true;
    }

    /** The most draft nodes that this round's trees have memory for, together. */
    default void limit(int nodes) {}

    /** Whether a network that does not run for any root should still read prompts, with so many sequences running. */
    default boolean readsPrompts(int running) {
        return true;
    }

    /** How many children each node at this depth is offered. */
    int width(int depth);

    /** Takes a level of new candidates, and returns those to grow further, in the same order. */
    List<Node> offer(List<Node> level);

    /** Whether the network should run on these nodes. Once it does not, lookup alone goes deeper. */
    default boolean worthExpanding(List<Node> frontier) {
        return true;
    }

    /** The network ran on so many rows. */
    default void expanded(int rows, long nanos) {}

    /** The nodes to verify, each after its parent. */
    List<Node> finish();

    default void measured(int sequences, int rows, long nanos) {}
}
