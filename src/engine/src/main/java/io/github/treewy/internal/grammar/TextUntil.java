package io.github.treewy.internal.grammar;

import org.jspecify.annotations.Nullable;

/** Any UTF-8 text, and the mark that ends it at its first occurrence. A line break just before the mark is not counted. */
final class TextUntil extends Rule.Terminal {
    /**
     * What has been read.
     *
     * @param pending the end of it that may yet be the mark
     * @param count the characters before that, as far as the bounds tell counts apart
     * @param owed the bytes that the last character lacks, of which the next is from {@code low} to {@code high}
     */
    private record Progress(String pending, int count, int owed, int low, int high) {
        Progress(String pending, int count, int owed) {
            this(pending, count, owed, 0x80, 0xBF);
        }
    }

    private final String mark;
    private final String line;
    private final int min;
    private final int max;
    private final boolean marked;

    private TextUntil(String mark, int min, int max, boolean marked) {
        this.mark = mark;
        this.min = min;
        this.max = max;
        this.marked = marked;
        line = "\n" + mark;
    }

    static Rule mark(String mark) {
        return mark(mark, 0, UNBOUNDED);
    }

    static Rule mark(String mark, int min, int max) {
        return min > max ? Rule.choice() : new TextUntil(mark, min, max, true);
    }

    /** Any text in which the mark does not occur. */
    static Rule end(String mark) {
        return new TextUntil(mark, 0, UNBOUNDED, false);
    }

    @Override
    Object start() {
        return new Progress("", 0, 0);
    }

    @Override
    @Nullable
    Object next(Object state, int b) {
        Progress now = (Progress) state;
        if (now.owed > 0) {
            return b >= now.low && b <= now.high ? new Progress("", now.count, now.owed - 1) : null;
        }
        String pending = now.pending + (char) b;
        int count = now.count;
        while (!mark.startsWith(pending) && !line.startsWith(pending)) {
            pending = pending.substring(1);
            count++;
        }
        boolean cannotEnd = !marked || count < min;
        if (count > max
                || (cannotEnd && (pending.endsWith(mark) || (!pending.isEmpty() && count + pending.length() >= max)))) {
            return null;
        }
        count = max == UNBOUNDED ? Math.min(count, min) : count;
        if (b < 0x80) {
            return new Progress(pending, count, 0);
        }
        int low = b == 0xE0 ? 0xA0 : b == 0xF0 ? 0x90 : 0x80;
        int high = b == 0xED ? 0x9F : b == 0xF4 ? 0x8F : 0xBF;
        return b < 0xC2 || b > 0xF4 ? null : new Progress("", count, b < 0xE0 ? 1 : b < 0xF0 ? 2 : 3, low, high);
    }

    @Override
    boolean accepts(Object state) {
        return marked ? exhausted(state) : ((Progress) state).owed == 0;
    }

    @Override
    boolean exhausted(Object state) {
        return ((Progress) state).pending.endsWith(mark);
    }
}
