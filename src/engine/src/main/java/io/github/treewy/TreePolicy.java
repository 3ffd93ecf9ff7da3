package io.github.treewy;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.DraftTree;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;

/** How each round's draft gets its shape. Node counts are without the root, which is the last emitted token. */
public final class TreePolicy {
    private static final int AUTO_NODES = 15;
    private static final int GROWN_DEPTH = 32;

    private final List<Integer> widths;
    private final int maxNodes;
    private final boolean adaptive;

    private TreePolicy(List<Integer> widths, int maxNodes, boolean adaptive) {
        if (maxNodes < 1 || maxNodes >= DraftTree.MAX_NODES) {
            throw new BadInputException(
                    "a draft tree must have from 1 to " + (DraftTree.MAX_NODES - 1) + " nodes, not " + maxNodes);
        }
        this.widths = widths;
        this.maxNodes = maxNodes;
        this.adaptive = adaptive;
    }

    /** Grows each tree best-first and stops where expected tokens for the measured cost peak. It may not draft at all. */
    public static TreePolicy auto() {
        return auto(AUTO_NODES);
    }

    /** {@link #auto()} with another bound on the tree. Sequences share the memory for their trees. */
    public static TreePolicy auto(int maxNodes) {
        return new TreePolicy(List.of(), maxNodes, true);
    }

    /** The likeliest nodes, whatever they cost. */
    public static TreePolicy bestFirst(int nodes) {
        return new TreePolicy(List.of(), nodes, false);
    }

    /** A fixed shape: each node at depth d gets {@code widths[d]} children, if the drafter has that many. */
    public static TreePolicy ofWidths(int... widths) {
        return new TreePolicy(
                Arrays.stream(widths).boxed().toList(),
                DraftTree.ofWidths(widths).size(),
                false);
    }

    /** Reads {@code auto}, {@code auto:N}, {@code best:N}, or widths such as {@code 2,2,2}, {@code (2, 2)} or {@code 2x2}. */
    public static TreePolicy parse(String text) {
        String form = text.strip().toLowerCase(Locale.ROOT);
        try {
            if (form.equals("auto")) {
                return auto();
            } else if (form.startsWith("auto:")) {
                return auto(Integer.parseInt(form.substring("auto:".length())));
            } else if (form.startsWith("best:")) {
                return bestFirst(Integer.parseInt(form.substring("best:".length())));
            }
            String bare = form.replaceFirst("^[\\[(](.*?),?\\s*[\\])]$", "$1").strip();
            return ofWidths(Arrays.stream(bare.split("\\s*[,x×]\\s*|\\s+", -1))
                    .mapToInt(Integer::parseInt)
                    .toArray());
        } catch (NumberFormatException e) {
            throw new BadInputException("'" + text + "' is not a tree; give widths such as 2,2,2, auto or best:14", e);
        }
    }

    /** The widths of a fixed shape; empty for a tree that is grown. */
    public List<Integer> widths() {
        return widths;
    }

    public int maxNodes() {
        return maxNodes;
    }

    public int maxDepth() {
        return widths.isEmpty() ? Math.min(maxNodes, GROWN_DEPTH) : widths.size();
    }

    /** Whether the tree's size follows measured costs. */
    public boolean adaptive() {
        return adaptive;
    }

    /** The form that {@link #parse} reads. */
    @Override
    public String toString() {
        if (!widths.isEmpty()) {
            return widths.stream().map(String::valueOf).collect(Collectors.joining(","));
        }
        return adaptive && maxNodes == AUTO_NODES ? "auto" : (adaptive ? "auto:" : "best:") + maxNodes;
    }
}
