package io.github.treewy.internal.text;

import java.util.List;

/** Cuts a growing text before its first stop string. Text that might yet become one is held back. */
final class StopStrings {
    private final List<String> stops;
    private String held = "";
    private boolean stopped;

    StopStrings(List<String> stops) {
        this.stops = stops;
    }

    boolean stopped() {
        return stopped;
    }

    /** Returns the text that has become final. */
    String push(String piece, boolean last) {
        if (stopped || stops.isEmpty()) {
            return stopped ? "" : piece;
        }
        String text = held + piece;
        int end = stops.stream()
                .mapToInt(text::indexOf)
                .filter(at -> at >= 0)
                .min()
                .orElse(-1);
        stopped = end >= 0;
        if (!stopped) {
            end = last ? text.length() : settled(text);
        }
        held = text.substring(end);
        return text.substring(0, end);
    }

    private int settled(String text) {
        for (int at = 0; at < text.length(); at++) {
            String rest = text.substring(at);
            if (stops.stream().anyMatch(stop -> stop.startsWith(rest))) {
                return at;
            }
        }
        return text.length();
    }
}
