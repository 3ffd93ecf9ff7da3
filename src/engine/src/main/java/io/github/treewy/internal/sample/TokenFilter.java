package io.github.treewy.internal.sample;

import io.github.treewy.core.BadInputException;
import io.github.treewy.internal.grammar.GrammarState;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The tokens that cannot come next in one sequence: those outside its grammar, and a stop token that is too early. */
public final class TokenFilter {
    private final Set<Integer> stopTokens;
    private @Nullable GrammarState grammar;
    private final boolean active;
    private int owedTokens;

    public TokenFilter(@Nullable GrammarState grammar, Set<Integer> stopTokens, int minTokens) {
        this.grammar = grammar;
        this.stopTokens = stopTokens;
        owedTokens = minTokens;
        active = grammar != null || minTokens > 0;
    }

    public @Nullable GrammarState grammar() {
        return grammar;
    }

    /** Whether it ever refuses a token. */
    public boolean isActive() {
        return active;
    }

    public boolean allows(int token) {
        return !(owedTokens > 0 && stopTokens.contains(token)) && (grammar == null || grammar.after(token) != null);
    }

    /** Sets the logits of the others to minus infinity. */
    public void mask(float[] logits) {
        if (grammar != null) {
            grammar.mask(logits);
        }
        if (owedTokens > 0) {
            stopTokens.forEach(token -> logits[token] = Float.NEGATIVE_INFINITY);
        }
        for (float logit : logits) {
            if (logit > Float.NEGATIVE_INFINITY) {
                return;
            }
        }
        throw new BadInputException(
                "no token of the model's vocabulary can continue the answer as the request requires");
    }

    /** Moves past a token that it allows, and returns whether the grammar has ended. */
    public boolean advance(int token) {
        owedTokens = Math.max(0, owedTokens - 1);
        if (grammar != null) {
            grammar = Objects.requireNonNull(grammar.after(token));
        }
        return grammar != null && grammar.isComplete();
    }
}
