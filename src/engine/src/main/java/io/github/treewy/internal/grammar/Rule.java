package io.github.treewy.internal.grammar;

import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** An expression of a context-free grammar over bytes. Rules are compared by identity, since they may form cycles. */
abstract sealed class Rule {
    static final int UNBOUNDED = Integer.MAX_VALUE;

    final List<Rule> parts;

    private Rule(List<Rule> parts) {
        this.parts = parts;
    }

    static final class Sequence extends Rule {
        private Sequence(List<Rule> parts) {
            super(parts);
        }
    }

    /** Its alternatives can be added later, which is how a rule comes to hold itself. */
    static final class Choice extends Rule {
        Choice() {
            super(new ArrayList<>());
        }
    }

    static final class Repeat extends Rule {
        final int min;
        final int max;

        private Repeat(Rule body, int min, int max) {
            super(List.of(body));
            this.min = min;
            this.max = max;
        }
    }

    /** Reads bytes by a deterministic machine. Its states are values, and from each of them it can still accept. */
    abstract static non-sealed class Terminal extends Rule {
        Terminal() {
            super(List.of());
        }

        abstract Object start();

        /** Null if the byte cannot follow. */
        abstract @Nullable Object next(Object state, int b);

        abstract boolean accepts(Object state);

        /** Whether no byte can follow. */
        boolean exhausted(Object state) {
            return accepts(state);
        }
    }

    /** A byte from each of some ranges in turn. */
    private static final class Bytes extends Terminal {
        private final byte[] low;
        private final byte[] high;

        Bytes(byte[] low, byte[] high) {
            this.low = low;
            this.high = high;
        }

        @Override
        Object start() {
            return 0;
        }

        @Override
        @Nullable
        Object next(Object state, int b) {
            int at = (Integer) state;
            return b >= (low[at] & 0xFF) && b <= (high[at] & 0xFF) ? at + 1 : null;
        }

        @Override
        boolean accepts(Object state) {
            return (Integer) state == low.length;
        }
    }

    static Rule bytes(byte[] low, byte[] high) {
        return new Bytes(low, high);
    }

    static Rule literal(String text) {
        byte[] bytes = text.getBytes(StandardCharsets.UTF_8);
        return bytes(bytes, bytes);
    }

    static Rule sequence(Rule... parts) {
        return sequence(List.of(parts));
    }

    static Rule sequence(List<Rule> parts) {
        return new Sequence(List.copyOf(parts));
    }

    static Rule choice(Rule... alternatives) {
        return choice(List.of(alternatives));
    }

    static Rule choice(List<Rule> alternatives) {
        Choice choice = new Choice();
        choice.parts.addAll(alternatives);
        return choice;
    }

    static Rule repeat(Rule body, int min, int max) {
        return min > max ? choice() : new Repeat(body, min, max);
    }

    static Rule optional(Rule body) {
        return repeat(body, 0, 1);
    }
}
