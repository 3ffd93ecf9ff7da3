package io.github.treewy.internal.schedule;

import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;

/**
 * Chooses where a prefill pauses for a snapshot. A recurrent state cannot be cut back, so a later prompt can reuse only
 * as much as a snapshot covers, and the places must be guessed beforehand.
 */
final class SnapshotPlanner {
    private static final int RECENT_PROMPTS = 32;

    /** A branch point that would save fewer tokens than this is not worth a step. */
    private static final int LEAST_GAIN = 32;

    private final int interval;
    private final boolean branchPoints;
    private final Deque<int[]> recent = new ArrayDeque<>();

    SnapshotPlanner(int interval, boolean branchPoints) {
        this.interval = interval;
        this.branchPoints = branchPoints;
    }

    /** By the tokens in the state, whether the snapshot is a mere guess. The sequence has just got its memory. */
    NavigableMap<Integer, Boolean> plan(SequenceData sequence) {
        NavigableMap<Integer, Boolean> stops = new TreeMap<>();
        // The same prompt must have a token left to prefill, beside the root.
        int last = (sequence.promptLength() - 2) / interval;
        // At intervals that double from either end: a prompt that parts anywhere loses half of the shorter side at
        // most.
        for (int steps = 0; steps < last; steps = Math.max(1, 2 * steps)) {
            stops.put((last - steps) * interval, true);
            if (steps > 1) {
                stops.put(steps * interval, true);
            }
        }
        for (int end : sequence.boundaries) {
            stops.put(end - 1, false);
        }
        int done = sequence.memory().length();
        if (branchPoints) {
            int branch = Math.min(longestShared(sequence.prompt), sequence.promptLength() - 1) - 1;
            Map.Entry<Integer, Boolean> before = stops.floorEntry(branch);
            if (branch - Math.max(done, before == null ? 0 : before.getKey()) >= LEAST_GAIN) {
                stops.put(branch, false);
            }
        }
        return stops.tailMap(done, false);
    }

    void clear() {
        recent.clear();
    }

    /** With any recent prompt, among which this one counts from now on. */
    private int longestShared(int[] prompt) {
        recent.remove(prompt); // a preempted sequence is planned again
        int longest = 0;
        for (int[] other : recent) {
            int mismatch = Arrays.mismatch(prompt, other);
            longest = Math.max(longest, mismatch < 0 ? prompt.length : mismatch);
        }
        recent.addFirst(prompt);
        if (recent.size() > RECENT_PROMPTS) {
            recent.removeLast();
        }
        return longest;
    }
}
