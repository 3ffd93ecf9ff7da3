package io.github.treewy.internal.grammar;

import io.github.treewy.core.BadInputException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Runs a grammar over bytes. A state is the set of all parser stacks that fit the text so far. States and transitions are
 * made on first use and kept, so a byte usually costs one look-up. For one thread.
 */
final class Automaton {
    /** Past this, the states are forgotten and made again as they are needed. */
    private static final int MAX_STATES = 4096;

    /** Stack operations for one token or one mask. All requests share the thread that does them. */
    private static final int MAX_WORK = 1 << 20;

    /** How far a rule has got, and the stack of what follows it. */
    private static final class Frame {
        final Rule rule;
        final Object at;
        final @Nullable Frame rest;
        private final int hash;

        Frame(Rule rule, Object at, @Nullable Frame rest) {
            this.rule = rule;
            this.at = at;
            this.rest = rest;
            hash = (Objects.hashCode(rest) * 31 + rule.hashCode()) * 0x9E3779B1 + at.hashCode();
        }

        @Override
        @SuppressWarnings("ReferenceEquality") // Stacks share their tails, and may be too deep for recursion.
        public boolean equals(@Nullable Object other) {
            Frame a = this;
            Frame b = other instanceof Frame frame ? frame : null;
            while (a != b && a != null && b != null && a.hash == b.hash && a.rule == b.rule && a.at.equals(b.at)) {
                a = a.rest;
                b = b.rest;
            }
            return a == b;
        }

        @Override
        public int hashCode() {
            return hash;
        }
    }

    /** The bottom of every stack. */
    private static final Frame END = new Frame(Rule.sequence(), 0, null);

    static final class State {
        /** The stacks that have a terminal on top. */
        private final List<Frame> readers;

        private @Nullable State @Nullable [] transitions;

        /** Whether the text may end here. */
        final boolean accepting;

        private State(List<Frame> readers, boolean accepting) {
            this.readers = readers;
            this.accepting = accepting;
        }

        boolean mustEnd() {
            return readers.isEmpty();
        }
    }

    private static final State DEAD = new State(List.of(), false);

    private final Grammar grammar;
    private final Map<Set<Frame>, State> states = new HashMap<>();
    private int work;

    Automaton(Grammar grammar) {
        this.grammar = grammar;
    }

    State start() {
        beginWork();
        return stateOf(grammar.isProductive(grammar.root) ? Set.of(enter(grammar.root, END)) : Set.of());
    }

    /** Starts the allowance of work anew, unless it has once run out. */
    void beginWork() {
        work = work > MAX_WORK ? MAX_WORK + 1 : 0;
        if (states.size() > MAX_STATES) {
            states.values().forEach(state -> state.transitions = null);
            states.clear();
        }
    }

    /** Null if the bytes cannot follow. */
    @Nullable
    State walk(State from, byte[] bytes) {
        beginWork();
        State state = from;
        for (int i = 0; i < bytes.length && state != null; i++) {
            state = next(state, bytes[i] & 0xFF);
        }
        return state;
    }

    @Nullable
    State next(State state, int b) {
        if (state.transitions == null) {
            state.transitions = new State[256];
        }
        State next = state.transitions[b];
        if (next == null) {
            next = read(state, b);
            state.transitions[b] = next;
        }
        return next.equals(DEAD) ? null : next;
    }

    private State read(State state, int b) {
        spend(1 + state.readers.size() / 8);
        Set<Frame> stacks = new HashSet<>();
        for (Frame frame : state.readers) {
            Rule.Terminal terminal = (Rule.Terminal) frame.rule;
            Object at = terminal.next(frame.at, b);
            if (at != null) {
                stacks.add(terminal.exhausted(at) ? frame.rest : new Frame(terminal, at, frame.rest));
            }
        }
        return stateOf(stacks);
    }

    private State stateOf(Set<Frame> stacks) {
        return stacks.isEmpty() ? DEAD : states.computeIfAbsent(stacks, this::expand);
    }

    /** Follows every step that reads nothing. */
    private State expand(Set<Frame> stacks) {
        List<Frame> readers = new ArrayList<>();
        Set<Frame> seen = new HashSet<>();
        Deque<Frame> open = new ArrayDeque<>(stacks);
        while (!open.isEmpty()) {
            Frame frame = open.pop();
            spend(1);
            if (!seen.add(frame) || frame.rest == null) {
                continue;
            }
            if (!(frame.rule instanceof Rule.Terminal terminal)) {
                descend(frame.rule, (Integer) frame.at, frame.rest, open);
                continue;
            }
            if (!terminal.exhausted(frame.at)) {
                readers.add(frame);
            }
            if (terminal.accepts(frame.at)) {
                open.push(frame.rest);
            }
        }
        return new State(readers, seen.contains(END));
    }

    /** {@code done} counts the parts of a sequence, or the turns of a repeat, that lie behind. */
    private void descend(Rule rule, int done, Frame rest, Deque<Frame> open) {
        switch (rule) {
            case Rule.Choice _ ->
                rule.parts.stream().filter(grammar::isProductive).forEach(part -> open.push(enter(part, rest)));
            case Rule.Repeat repeat -> {
                if (done >= repeat.min) {
                    open.push(rest);
                }
                if (done < repeat.max && grammar.isProductive(rule.parts.getFirst())) {
                    int count = repeat.max == Rule.UNBOUNDED ? Math.min(done + 1, repeat.min) : done + 1;
                    open.push(enter(rule.parts.getFirst(), count == repeat.max ? rest : new Frame(rule, count, rest)));
                }
            }
            default -> {
                Frame after = done + 1 >= rule.parts.size() ? rest : new Frame(rule, done + 1, rest);
                open.push(rule.parts.isEmpty() ? rest : enter(rule.parts.get(done), after));
            }
        }
    }

    private static Frame enter(Rule rule, Frame rest) {
        return new Frame(rule, rule instanceof Rule.Terminal terminal ? terminal.start() : 0, rest);
    }

    private void spend(int amount) {
        work += amount;
        if (work > MAX_WORK) {
            throw new BadInputException(
                    "the schema can match the answer in too many ways at once; simplify its anyOf or pattern");
        }
    }
}
