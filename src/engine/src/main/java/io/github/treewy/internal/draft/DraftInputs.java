package io.github.treewy.internal.draft;

import io.github.treewy.DraftInput;
import io.github.treewy.internal.device.ModelRunner;
import io.github.treewy.internal.schedule.SequenceData;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Keeps, for a caller's drafter, each sequence's hidden states since its last draft, and the drafter's own objects. */
final class DraftInputs {
    private static final class Kept {
        final List<float[]> states = new ArrayList<>();
        final Map<Class<?>, Object> own = new HashMap<>();
    }

    private record Input(int[] tokens, float[][] hiddenStates, Kept kept) implements DraftInput {
        @Override
        public <T> T state(Class<T> type, Supplier<T> initial) {
            return type.cast(kept.own.computeIfAbsent(type, _ -> initial.get()));
        }
    }

    private final @Nullable ModelRunner target;
    private final Map<DraftState, Kept> sequences = new HashMap<>();

    DraftInputs(ModelRunner target) {
        this.target = target.keepsHiddenStates() ? target : null;
    }

    /** To be called after each step of the target, before any other. */
    void observe(List<CommittedRows> step) {
        for (int i = 0; target != null && i < step.size(); i++) {
            CommittedRows rows = step.get(i);
            Collections.addAll(kept(rows.draftState()).states, target.hiddenStates(rows.firstRow(), rows.path()));
        }
    }

    DraftInput take(DraftState draftState) {
        Kept kept = kept(draftState);
        float[][] states = kept.states.toArray(float[][]::new);
        kept.states.clear();
        SequenceData sequence = draftState.sequence();
        return new Input(Arrays.copyOf(sequence.tokens(), sequence.length()), states, kept);
    }

    void release(DraftState draftState) {
        sequences.remove(draftState);
    }

    private Kept kept(DraftState draftState) {
        return sequences.computeIfAbsent(draftState, _ -> new Kept());
    }
}
