package io.github.treewy.model.internal.text;

import io.github.treewy.core.BadInputException;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the control tokens that a message spells from being found. While the template runs and added tokens are sought,
 * the first character of each is swapped for a private-use character that occurs nowhere else. It is swapped back
 * before words are split, so all other text gets the tokens that it would get anyway.
 */
final class ControlMask {
    private static final char FIRST_STAND_IN = '\uE000';
    private static final char LAST_STAND_IN = '\uF8FF';

    private final AddedTokens added;
    private final BitSet used = new BitSet();
    private final Map<Character, Character> standIns = new HashMap<>();

    /** {@code text} holds all that can reach the template's output. */
    ControlMask(AddedTokens added, String text) {
        this.added = added;
        text.chars().forEach(used::set);
    }

    /** A copy of a JSON value, with every string in it hidden. */
    @Nullable
    Object hideAll(@Nullable Object value) {
        return switch (value) {
            case String text -> hide(text);
            case List<?> list -> list.stream().map(this::hideAll).collect(Collectors.toCollection(ArrayList::new));
            case Map<?, ?> map -> {
                Map<String, @Nullable Object> copy = new LinkedHashMap<>();
                map.forEach((key, item) -> copy.put(hide(String.valueOf(key)), hideAll(item)));
                yield copy;
            }
            case null, default -> value;
        };
    }

    private String hide(String text) {
        char[] masked = text.toCharArray();
        // Jinjava takes the string "false" for false, so that word is hidden from it too.
        int falseAt = text.strip().equalsIgnoreCase("false")
                ? text.length() - text.stripLeading().length()
                : -1;
        for (int i = 0; i < masked.length; i++) {
            if (i == falseAt || added.controlAt(text, i)) {
                masked[i] = standIns.computeIfAbsent(masked[i], _ -> unusedCharacter());
            }
        }
        return new String(masked);
    }

    String restore(String masked) {
        String text = masked;
        for (Map.Entry<Character, Character> swap : standIns.entrySet()) {
            text = text.replace(swap.getValue(), swap.getKey());
        }
        return text;
    }

    private char unusedCharacter() {
        int unused = used.nextClearBit(FIRST_STAND_IN);
        if (unused > LAST_STAND_IN) {
            throw new BadInputException(
                    "the messages spell a control token and hold every private-use character; leave one of them out");
        }
        used.set(unused);
        return (char) unused;
    }
}
