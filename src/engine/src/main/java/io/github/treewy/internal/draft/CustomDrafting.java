package io.github.treewy.internal.draft;

import io.github.treewy.Draft;
import io.github.treewy.Drafter;
import io.github.treewy.core.BadInputException;
import java.util.Arrays;
import java.util.List;

/** Calls a caller's drafter, and checks what it returns. */
public final class CustomDrafting implements Drafting {
    private final Drafter drafter;
    private final int maxNodes;
    private final int vocabulary;

    public CustomDrafting(Drafter drafter, int maxNodes, int vocabulary) {
        this.drafter = drafter;
        this.maxNodes = maxNodes;
        this.vocabulary = vocabulary;
    }

    /** Refuses a draft with a token that the model does not have. */
    public static void requireKnownTokens(Draft draft, int vocabulary) {
        for (int node = 0; node < draft.size(); node++) {
            if (draft.token(node) < 0 || draft.token(node) >= vocabulary) {
                throw new BadInputException("draft token id " + draft.token(node)
                        + " is outside the vocabulary, which has ids 0 to " + (vocabulary - 1));
            }
        }
    }

    @Override
    public void follow(List<CommittedRows> step) {
        for (CommittedRows committed : step) {
            DraftState draftState = committed.draftState();
            if (committed.prefill() && !draftState.needsDraft()) {
                continue;
            }
            try {
                draftState.setDraft(
                        checked(drafter.draft(Arrays.copyOf(
                                draftState.sequence().tokens(),
                                draftState.sequence().length()))),
                        List.of());
            } catch (RuntimeException | Error e) {
                draftState.fail(e);
            }
        }
    }

    private Draft checked(Draft draft) {
        if (draft.size() > maxNodes) {
            throw new BadInputException(
                    "the drafter returned " + draft.size() + " nodes, but its maxNodes() is " + maxNodes);
        }
        requireKnownTokens(draft, vocabulary);
        return draft;
    }
}
