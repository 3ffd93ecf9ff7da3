package io.github.treewy.internal.draft;

import io.github.treewy.core.BadInputException;
import io.github.treewy.internal.device.Outputs.Candidates;
import io.github.treewy.internal.grammar.GrammarState;
import io.github.treewy.internal.sample.Proposal;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A candidate in a growing tree. The root is the last emitted token; not every candidate ends up in the draft. */
final class Node {
    final DraftState draftState;
    final @Nullable Node parent;
    final int token;

    /** 0 for the root. */
    final int depth;

    /** Earlier places in the text that end as this node's path does. */
    final NgramLookup matches;

    /** The place in the request's grammar after this node's token; null without a grammar. */
    final @Nullable GrammarState grammar;

    /** Best first. */
    final List<Node> children = new ArrayList<>();

    /** The drafter's own belief that this node is accepted if its parent is, and the bin that corrects it. */
    double confidence = 1;

    int bin;

    /** The corrected chance that the whole path is accepted. */
    double value = 1;

    /** The network's guesses at the next token; none if it did not run here. */
    Candidates candidates = Candidates.NONE;

    @Nullable
    Proposal drawnFrom;

    /** The node's row in the network's last step, and its place among its sequence's nodes there. */
    int networkRow;

    int networkIndex = -1;

    /** Its row in the tree that the target verifies. */
    int row;

    Node(DraftState draftState, NgramLookup matches) {
        this(
                draftState,
                null,
                draftState.sequence().tokens()[draftState.sequence().length() - 1],
                matches);
    }

    private Node(DraftState draftState, @Nullable Node parent, int token, NgramLookup matches) {
        this.draftState = draftState;
        this.parent = parent;
        this.token = token;
        this.matches = matches;
        depth = parent == null ? 0 : parent.depth + 1;
        grammar = parent == null ? draftState.filter().grammar() : parent.grammarAfter(token);
    }

    /** Whether the target could accept this token next. */
    boolean allows(int next) {
        return grammar == null || grammarAfter(next) != null;
    }

    private @Nullable GrammarState grammarAfter(int next) {
        try {
            return grammar == null ? null : grammar.after(next);
        } catch (BadInputException _) {
            return null; // The request fails for this only if the target comes here.
        }
    }

    Node addChild(int childToken) {
        Node child = new Node(draftState, this, childToken, matches.after(childToken));
        children.add(child);
        return child;
    }

    /** The position in the text of this node's token. Valid until the round's tokens are appended. */
    int position() {
        return draftState.sequence().length() - 1 + depth;
    }
}
