package io.github.treewy.internal.draft;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * N-gram lookup: earlier places in a text that end with the same tokens as a path does. Where they go on differently,
 * the draft branches.
 */
final class NgramLookup {
    static final NgramLookup NONE = new NgramLookup(new int[0], 0, List.of());

    /** A longer match says no more than this one. */
    private static final int LONGEST = 12;

    static final int KEPT = 16;

    /** {@code length} tokens match, and {@code next} is the index of the token after them. */
    private record Match(int next, int length) {}

    private final int[] text;
    private final int end;

    /** The longest first, and of those the latest. */
    private final List<Match> matches;

    private NgramLookup(int[] text, int end, List<Match> matches) {
        this.text = text;
        this.end = end;
        this.matches = matches;
    }

    /** The best matches of the end of the first {@code end} tokens. */
    static NgramLookup in(NgramIndex index, int[] text, int end) {
        List<Match> best = new ArrayList<>();
        int[] places = index.candidates(text, end);
        Arrays.sort(places);
        for (int i = places.length - 1; i >= 0; i--) {
            int next = places[i];
            if (i > 0 && places[i - 1] == next) {
                continue;
            }
            int length = 0;
            while (length < Math.min(LONGEST, next) && text[next - 1 - length] == text[end - 1 - length]) {
                length++;
            }
            if (length == 0) {
                continue;
            }
            int at = best.size();
            while (at > 0 && best.get(at - 1).length < length) {
                at--;
            }
            if (at < KEPT) {
                best.add(at, new Match(next, length));
                if (best.size() > KEPT) {
                    best.removeLast();
                }
            }
        }
        return new NgramLookup(text, end, best);
    }

    /** The length of the longest match, or 0. */
    int longest() {
        return matches.isEmpty() ? 0 : matches.getFirst().length;
    }

    /** What follows the longest match, or -1. */
    int favourite() {
        return matches.isEmpty() ? -1 : text[matches.getFirst().next];
    }

    /** The matches that go on with a token. */
    NgramLookup after(int token) {
        List<Match> longer = new ArrayList<>();
        for (Match match : matches) {
            if (text[match.next] == token && match.next + 1 < end) {
                longer.add(new Match(match.next + 1, Math.min(LONGEST, match.length + 1)));
            }
        }
        return longer.isEmpty() ? NONE : new NgramLookup(text, end, longer);
    }

    /** The tokens that follow, with shares that sum to 1. Each matched token quadruples a place's vote. */
    Map<Integer, Double> votes() {
        double total = 0;
        for (Match match : matches) {
            total += 1 << (2 * match.length);
        }
        Map<Integer, Double> votes = new LinkedHashMap<>();
        for (Match match : matches) {
            votes.merge(text[match.next], (1 << (2 * match.length)) / total, Double::sum);
        }
        return votes;
    }
}
