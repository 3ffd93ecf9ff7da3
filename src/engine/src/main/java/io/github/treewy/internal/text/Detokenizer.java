package io.github.treewy.internal.text;

import io.github.treewy.model.internal.text.TextStream;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A generation's text, cut before the first stop string. Text that might yet become one is held back. */
public final class Detokenizer {
    private final @Nullable TextStream stream;
    private final List<String> stops;
    private final StringBuilder text = new StringBuilder();
    private int released;
    private boolean stopped;

    /** Without a stream there is no text. */
    public Detokenizer(@Nullable TextStream stream, List<String> stops) {
        this.stream = stream;
        this.stops = stops;
    }

    /** Returns whether the token completed a stop string. */
    public boolean push(int token) {
        if (stream != null) {
            append(stream.push(token));
        }
        return stopped;
    }

    /** The text that has become final since the last call. */
    public String release(boolean finished) {
        if (finished && !stopped && stream != null) {
            append(stream.finish());
        }
        int end = finished ? text.length() : settled();
        String piece = text.substring(released, end);
        released = end;
        return piece;
    }

    @Override
    public String toString() {
        return text.toString();
    }

    private void append(String piece) {
        text.append(piece);
        int cut = text.length();
        for (String stop : stops) {
            int at = text.indexOf(stop, released);
            if (at >= 0) {
                stopped = true;
                cut = Math.min(cut, at);
            }
        }
        text.setLength(cut);
    }

    private int settled() {
        for (int at = released; at < text.length() && !stops.isEmpty(); at++) {
            String rest = text.substring(at);
            if (stops.stream().anyMatch(stop -> stop.startsWith(rest))) {
                return at;
            }
        }
        return text.length();
    }
}
