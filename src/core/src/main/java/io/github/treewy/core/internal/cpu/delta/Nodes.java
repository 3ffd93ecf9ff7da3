package io.github.treewy.core.internal.cpu.delta;

import io.github.treewy.core.internal.cpu.CpuMachine;
import io.github.treewy.core.internal.cpu.memory.Cells;

/**
 * The forest that one key head works on, parents first: accepted nodes that the state does not hold yet, then rows. A
 * member is one of the value heads that read this key head.
 */
final class Nodes {
    /** A smaller decay counts as 0: it changes no fp32 sum, and its products would be slow denormals. */
    private static final double NEGLIGIBLE = 1e-30;

    // A node's cells. The last two repeat for each member.
    private static final int PARENT = 0;
    private static final int KEY = 1;
    private static final int PSEUDO_VALUES = 2;
    private static final int DECAY = 3;

    private final Cells cells;

    Nodes(CpuMachine machine, int capacity, int members) {
        cells = new Cells(machine, "nodes", capacity, PSEUDO_VALUES + 2 * members);
    }

    /**
     * A path's decay in fp32. It is built along the path as a product of {@link #decay}s in fp64, which is the exp of
     * the path's sum of g with one exp a node; a ratio of cumulative decays would be NaN after a log-decay of -90.
     */
    static float rounded(double decay) {
        return decay < NEGLIGIBLE ? 0 : (float) decay;
    }

    /** Puts a node below {@code parent}, or below the state if that is negative. */
    void place(int node, int parent, long key) {
        cells.set(node, PARENT, parent);
        cells.set(node, KEY, key);
    }

    /** Says where a member's pseudo-values are or will be, and gives its log-decay. */
    void set(int node, int member, long pseudoValues, float g) {
        cells.set(node, PSEUDO_VALUES + 2 * member, pseudoValues);
        cells.set(node, DECAY + 2 * member, Double.doubleToRawLongBits(Math.exp(g)));
    }

    int parent(int node) {
        return (int) cells.get(node, PARENT);
    }

    long key(int node) {
        return cells.get(node, KEY);
    }

    long pseudoValues(int node, int member) {
        return cells.get(node, PSEUDO_VALUES + 2 * member);
    }

    /** {@code exp(g)}. */
    double decay(int node, int member) {
        return Double.longBitsToDouble(cells.get(node, DECAY + 2 * member));
    }
}
