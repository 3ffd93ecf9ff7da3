package io.github.treewy.internal.draft;

import java.util.ArrayList;
import java.util.List;

/** A width for each depth. Every candidate is kept. */
final class FixedTree implements TreeBuilder {
    private final List<Integer> widths;
    private final List<Node> kept = new ArrayList<>();

    FixedTree(List<Integer> widths) {
        this.widths = widths;
    }

    @Override
    public boolean begin(int sequences) {
        kept.clear();
        return true;
    }

    @Override
    public int width(int depth) {
        return widths.get(depth);
    }

    @Override
    public List<Node> offer(List<Node> level) {
        kept.addAll(level);
        return level;
    }

    @Override
    public List<Node> finish() {
        return kept;
    }
}
