package io.github.treewy.model.internal.text;

import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The tokens that are found by their spelling, before any normalisation or splitting. */
final class AddedTokens {
    /** A control token, such as {@code <|im_end|>}, structures a chat. Others, such as {@code <think>}, are content. */
    record Token(int id, String text, boolean control) {}

    private final Map<Integer, Token> byId = new HashMap<>();
    private final Map<Character, List<Token>> byInitial = new HashMap<>();
    private final BitSet initials = new BitSet();

    AddedTokens(Collection<Token> tokens) {
        List<Token> longestFirst = new ArrayList<>(tokens);
        longestFirst.removeIf(token -> token.text.isEmpty());
        longestFirst.sort(Comparator.comparingInt(token -> -token.text.length()));
        for (Token token : longestFirst) {
            byId.put(token.id, token);
            byInitial
                    .computeIfAbsent(token.text.charAt(0), _ -> new ArrayList<>())
                    .add(token);
            initials.set(token.text.charAt(0));
        }
    }

    int size() {
        return byId.keySet().stream().mapToInt(id -> id + 1).max().orElse(0);
    }

    @Nullable
    Token withId(int id) {
        return byId.get(id);
    }

    /** The longest token that is spelled from an offset. */
    @Nullable
    Token at(String text, int offset) {
        if (initials.get(text.charAt(offset))) {
            for (Token token : byInitial.getOrDefault(text.charAt(offset), List.of())) {
                if (text.startsWith(token.text, offset)) {
                    return token;
                }
            }
        }
        return null;
    }

    /** Whether any control token, the longest or not, is spelled from an offset. */
    boolean controlAt(String text, int offset) {
        return initials.get(text.charAt(offset))
                && byInitial.getOrDefault(text.charAt(offset), List.of()).stream()
                        .anyMatch(token -> token.control && text.startsWith(token.text, offset));
    }

    Set<Integer> ids() {
        return Set.copyOf(byId.keySet());
    }
}
