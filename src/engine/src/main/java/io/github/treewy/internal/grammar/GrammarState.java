package io.github.treewy.internal.grammar;

import io.github.treewy.core.BadInputException;
import java.util.Arrays;
import java.util.BitSet;
import java.util.LinkedHashMap;
import java.util.SequencedMap;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A place in a grammar, by tokens. It never changes, so each node of a draft tree has its own. The states of one answer
 * share their caches, and so are for one thread.
 */
public final class GrammarState {
    private static final int KEPT_MASKS = 64;

    private record Shared(
            Automaton automaton,
            TokenTrie trie,
            Set<Integer> stopTokens,
            SequencedMap<Automaton.State, BitSet> masks) {}

    private final Shared shared;
    private final Automaton.State state;

    private GrammarState(Shared shared, Automaton.State state) {
        this.shared = shared;
        this.state = state;
    }

    /** A stop token may come only where the text may end. */
    public static GrammarState start(Grammar grammar, TokenTrie trie, Set<Integer> stopTokens) {
        Automaton automaton = new Automaton(grammar);
        return new GrammarState(
                new Shared(automaton, trie, stopTokens, new LinkedHashMap<>(16, 0.75f, true)), automaton.start());
    }

    /** Null if the token cannot follow. Throws {@link BadInputException} if the grammar is too ambiguous to tell. */
    public @Nullable GrammarState after(int token) {
        if (shared.stopTokens.contains(token)) {
            return state.accepting ? this : null;
        }
        byte[] bytes = shared.trie.spelling(token);
        Automaton.State next = bytes.length == 0 ? null : shared.automaton.walk(state, bytes);
        return next == null ? null : new GrammarState(shared, next);
    }

    /** Whether nothing can follow. */
    public boolean isComplete() {
        return state.mustEnd();
    }

    /** Sets the logits of all tokens that cannot follow to minus infinity. */
    public void mask(float[] logits) {
        BitSet allowed = allowed();
        for (int from = allowed.nextClearBit(0); from < logits.length; ) {
            int next = allowed.nextSetBit(from);
            int to = next < 0 ? logits.length : next;
            Arrays.fill(logits, from, to, Float.NEGATIVE_INFINITY);
            from = allowed.nextClearBit(to);
        }
    }

    private BitSet allowed() {
        BitSet allowed = shared.masks.get(state);
        if (allowed == null) {
            allowed = shared.trie.allowed(shared.automaton, state);
            for (int token : shared.stopTokens) {
                allowed.set(token, state.accepting);
            }
            shared.masks.put(state, allowed);
            if (shared.masks.size() > KEPT_MASKS) {
                shared.masks.pollFirstEntry();
            }
        }
        return allowed;
    }
}
