package io.github.treewy.internal.text;

import io.github.treewy.internal.grammar.Marks;
import java.util.function.Consumer;

/** Parts the thoughts at the start of a growing text from the answer, without the tags and the line breaks around them. */
final class ThoughtSplitter {
    private enum Place {
        START,
        BEFORE_THOUGHTS,
        THOUGHTS,
        BEFORE_ANSWER,
        ANSWER
    }

    private final boolean opened;
    private final Consumer<String> thoughts;
    private Place place = Place.START;
    private String held = "";

    /** {@code opened} says that the prompt ends inside {@code <think>}. */
    ThoughtSplitter(boolean opened, Consumer<String> thoughts) {
        this.opened = opened;
        this.thoughts = thoughts;
    }

    boolean isThinking() {
        return place == Place.THOUGHTS;
    }

    /** Returns the part of the answer that has become final. */
    String push(String piece, boolean last) {
        held += piece;
        if (place == Place.START) {
            String bare = held.stripLeading();
            if (bare.startsWith(Marks.THINK)) {
                held = bare.substring(Marks.THINK.length());
                place = Place.BEFORE_THOUGHTS;
            } else if (last || !Marks.THINK.startsWith(bare)) {
                place = opened ? Place.BEFORE_THOUGHTS : Place.ANSWER;
            }
        }
        skipLineBreaks(Place.BEFORE_THOUGHTS, Place.THOUGHTS);
        if (place == Place.THOUGHTS) {
            int end = held.indexOf(Marks.THINK_END);
            if (end < 0) {
                thoughts.accept(take(last ? held.length() : Marks.unsettled(held, Marks.THINK_END)));
            } else {
                thoughts.accept(take(end).stripTrailing());
                take(Marks.THINK_END.length());
                place = Place.BEFORE_ANSWER;
            }
        }
        skipLineBreaks(Place.BEFORE_ANSWER, Place.ANSWER);
        return place == Place.ANSWER ? take(held.length()) : "";
    }

    private void skipLineBreaks(Place before, Place after) {
        while (place == before && !held.isEmpty()) {
            if (held.startsWith("\n")) {
                take(1);
            } else {
                place = after;
            }
        }
    }

    private String take(int count) {
        String taken = held.substring(0, count);
        held = held.substring(count);
        return taken;
    }
}
