package io.github.treewy.internal.draft;

import io.github.treewy.Draft;
import io.github.treewy.Drafter;
import io.github.treewy.core.BadInputException;
import io.github.treewy.internal.device.ModelRunner;
import java.util.List;
import java.util.stream.IntStream;

/** Calls a caller's drafter, and checks what it returns. */
public final class CustomDrafting implements Drafting {
    private final Drafter drafter;
    private final DraftInputs inputs;
    private final int maxNodes;
    private final int vocabulary;

    public CustomDrafting(Drafter drafter, ModelRunner target, int maxNodes, int vocabulary) {
        inputs = new DraftInputs(target);
        this.drafter = drafter;
        this.maxNodes = maxNodes;
        this.vocabulary = vocabulary;
    }

    /** Refuses a draft with a token that the model does not have. */
    public static void requireKnownTokens(Draft draft, int vocabulary) {
        requireKnownTokens(IntStream.range(0, draft.size()).map(draft::token).toArray(), vocabulary);
    }

    static void requireKnownTokens(int[] tokens, int vocabulary) {
        for (int token : tokens) {
            if (token < 0 || token >= vocabulary) {
                throw new BadInputException("draft token id " + token
                        + " is outside the vocabulary, which has ids 0 to " + (vocabulary - 1));
            }
        }
    }

    @Override
    public void follow(List<CommittedRows> step) {
        inputs.observe(step);
        for (CommittedRows committed : step) {
            DraftState draftState = committed.draftState();
            if (committed.prefill() && !draftState.needsDraft()) {
                continue;
            }
            try {
                draftState.setDraft(checked(drafter.draft(inputs.take(draftState))), List.of());
            } catch (RuntimeException | Error e) {
                draftState.fail(e);
            }
        }
    }

    @Override
    public void release(DraftState draftState) {
        inputs.release(draftState);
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
