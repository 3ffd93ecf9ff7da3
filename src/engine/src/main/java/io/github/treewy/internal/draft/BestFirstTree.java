package io.github.treewy.internal.draft;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Each sequence's likeliest nodes. A tree's expected tokens are the sum of its nodes' values, and a child is worth less
 * than its parent, so these form the best tree of their size.
 */
final class BestFirstTree implements TreeBuilder {
    private static final Comparator<Node> BEST_FIRST = (a, b) -> Double.compare(b.value, a.value);

    /** The value of a very likely child, relative to its parent's. */
    private static final double GOOD_CHILD = 0.85;

    private static final int LEVEL_SHARES = 4;

    private final int nodes;
    private final int maxRows;
    private final boolean freeLevels;
    private final List<Node> ranked = new ArrayList<>();

    /** Nodes that the network has run for each sequence. It has memory for no more than a tree's worth, and under load less. */
    private final Map<DraftState, Integer> grown = new HashMap<>();

    /** The least value in each full tree, which a new node must beat. */
    private final Map<DraftState, Double> floors = new HashMap<>();

    /** With {@code freeLevels}, growing a node costs nothing, so every node of the tree is grown. */
    BestFirstTree(int nodes, int maxRows, boolean freeLevels) {
        this.freeLevels = freeLevels;
        this.nodes = nodes;
        this.maxRows = maxRows;
    }

    @Override
    public boolean begin(int sequences) {
        ranked.clear();
        grown.clear();
        floors.clear();
        return true;
    }

    @Override
    public int width(int depth) {
        return nodes - depth;
    }

    @Override
    public List<Node> offer(List<Node> level) {
        rank(level);
        return frontier(level, ranked.size());
    }

    @Override
    public List<Node> finish() {
        return ranked;
    }

    /** Merges new candidates into the ranking. The sort is stable, so a parent stays ahead even at a value of 0. */
    void rank(List<Node> level) {
        ranked.addAll(level);
        ranked.sort(BEST_FIRST);
        Map<DraftState, Integer> counts = new HashMap<>();
        List<Node> all = List.copyOf(ranked);
        ranked.clear();
        for (Node node : all) {
            int place = counts.merge(node.draftState, 1, Integer::sum);
            if (place <= nodes) {
                ranked.add(node);
            }
            if (place == nodes) {
                floors.put(node.draftState, node.value);
            }
        }
    }

    /**
     * The level's nodes among the first {@code count} ranked ones whose children could join the tree. A level takes a
     * share of the network's room, or the first would use it all and no tree would grow deep.
     */
    List<Node> frontier(List<Node> level, int count) {
        int depth = level.isEmpty() ? 0 : level.getFirst().depth;
        Map<DraftState, Integer> taken = new HashMap<>();
        Set<Node> chosen = new HashSet<>();
        for (Node node : ranked.subList(0, count)) {
            if (node.depth == depth && (freeLevels || (chosen.size() < maxRows && claimsRow(node, taken)))) {
                chosen.add(node);
            }
        }
        List<Node> frontier = new ArrayList<>(level);
        frontier.retainAll(chosen);
        return frontier;
    }

    private boolean claimsRow(Node node, Map<DraftState, Integer> taken) {
        return node.value * GOOD_CHILD >= floors.getOrDefault(node.draftState, 0.0)
                && taken.merge(node.draftState, 1, Integer::sum) <= Math.ceilDiv(nodes, LEVEL_SHARES)
                && grown.merge(node.draftState, 1, Integer::sum)
                        <= Math.min(nodes - 1, node.draftState.sequence().draftRoom());
    }
}
