package io.github.treewy.internal.schedule;

import io.github.treewy.internal.memory.SequenceMemory;
import java.util.Arrays;
import java.util.Collections;
import java.util.NavigableMap;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A sequence's tokens and memory, as the scheduler sees them. The model reads all its tokens but the last in prefill;
 * the last is the root of the next round's tree. So a preempted sequence resumes just as a new one starts.
 */
public final class SequenceData {
    final int[] prompt;
    final int[] boundaries;
    private int[] tokens;
    private int length;
    private int draftNodes;
    private boolean scoring;

    long arrival;
    int cachedTokens = -1;
    int draftRoom = Integer.MAX_VALUE;

    /** See {@link SnapshotPlanner#plan}. */
    NavigableMap<Integer, Boolean> stops = Collections.emptyNavigableMap();

    @Nullable
    SequenceMemory memory;

    /** A sequence for a prompt whose messages end at {@code boundaries}, ascending. */
    public SequenceData(int[] prompt, int[] boundaries) {
        tokens = prompt.clone();
        this.prompt = prompt;
        length = prompt.length;
        // Other chats repeat the first message, and this chat's next turn repeats them all.
        int[] inside = Arrays.stream(boundaries)
                .filter(end -> end > 1 && end < prompt.length)
                .toArray();
        this.boundaries = inside.length <= 2 ? inside : new int[] {inside[0], inside[inside.length - 1]};
    }

    /** The prompt and the output, in the first {@link #length()} entries. Not a copy. */
    public int[] tokens() {
        return tokens;
    }

    public int length() {
        return length;
    }

    public int promptLength() {
        return prompt.length;
    }

    /** Prompt tokens that its first admission found in the prefix cache. */
    public int cachedTokens() {
        return Math.max(0, cachedTokens);
    }

    public void append(int token) {
        if (length == tokens.length) {
            tokens = Arrays.copyOf(tokens, 2 * length);
        }
        tokens[length++] = token;
    }

    public void setDraftNodes(int draftNodes) {
        this.draftNodes = draftNodes;
    }

    /** How many draft nodes its KV pages have room for, as of {@link DraftMemory#reserve}. */
    public int draftRoom() {
        return draftRoom;
    }

    /** Whether its prompt's log-probabilities are still wanted, so that every row of prefill needs logits. */
    public boolean scoring() {
        return scoring;
    }

    public void setScoring(boolean scoring) {
        this.scoring = scoring;
    }

    /** Only while it runs. */
    public SequenceMemory memory() {
        return Objects.requireNonNull(memory);
    }

    /** Whether its next step is a round and not prefill. */
    public boolean decoding() {
        return memory().length() == length - 1;
    }

    /** The rows of its next round. */
    int treeRows() {
        return 1 + draftNodes;
    }

    /** Tokens left before prefill ends, or must pause for a snapshot. */
    int prefillRows() {
        int done = memory().length();
        return Objects.requireNonNullElse(stops.higherKey(done), length - 1) - done;
    }

    /** Whether it is about to leave a snapshot, of at least so many tokens, that another sequence could start from. */
    boolean willServe(SequenceData other, int least) {
        Integer stop = stops.higherKey(Math.max(least - 1, memory().length()));
        return stop != null && stop + 1 < other.length && Arrays.equals(tokens, 0, stop + 1, other.tokens, 0, stop + 1);
    }
}
