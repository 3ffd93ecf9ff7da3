package io.github.treewy.internal.grammar;

import java.nio.charset.StandardCharsets;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;

/** The texts that an answer may be. Immutable. */
public final class Grammar {
    final Rule root;

    /** The rules that some finite text matches. The others are never entered, so no prefix is a dead end. */
    private final Set<Rule> productive = new HashSet<>();

    Grammar(Rule root) {
        this.root = root;
        Map<Rule, List<Rule>> users = new HashMap<>(Map.of(root, new ArrayList<>()));
        Deque<Rule> unseen = new ArrayDeque<>(List.of(root));
        while (!unseen.isEmpty()) {
            Rule rule = unseen.pop();
            for (Rule part : rule.parts) {
                if (users.putIfAbsent(part, new ArrayList<>()) == null) {
                    unseen.push(part);
                }
                Objects.requireNonNull(users.get(part)).add(rule);
            }
        }
        Deque<Rule> unsure = new ArrayDeque<>(users.keySet());
        while (!unsure.isEmpty()) {
            Rule rule = unsure.pop();
            if (!productive.contains(rule) && produces(rule)) {
                productive.add(rule);
                unsure.addAll(Objects.requireNonNull(users.get(rule)));
            }
        }
    }

    private boolean produces(Rule rule) {
        return switch (rule) {
            case Rule.Choice _ -> rule.parts.stream().anyMatch(productive::contains);
            case Rule.Repeat repeat when repeat.min == 0 -> true;
            default -> productive.containsAll(rule.parts);
        };
    }

    boolean isProductive(Rule rule) {
        return productive.contains(rule);
    }

    boolean matches(String text) {
        Automaton automaton = new Automaton(this);
        Automaton.State end = automaton.walk(automaton.start(), text.getBytes(StandardCharsets.UTF_8));
        return end != null && end.accepting;
    }
}
