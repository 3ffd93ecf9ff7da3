package io.github.treewy.internal.schedule;

import io.github.treewy.internal.memory.SequenceMemory;
import java.util.Arrays;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A sequence's tokens and memory, as the scheduler sees them. The model reads all its tokens but the last in prefill;
 * the last is the root of the next round's tree. So a preempted sequence resumes just as a new one starts.
 */
public final class SequenceData {
    private final int promptLength;
    private final int[] boundaries;
    private int[] tokens;
    private int length;
    private int draftNodes;

    long arrival;
    int cachedTokens = -1;

    @Nullable
    SequenceMemory memory;

    /** A sequence for a prompt whose messages end at {@code boundaries}, ascending. */
    public SequenceData(int[] prompt, int[] boundaries) {
        tokens = prompt.clone();
        promptLength = prompt.length;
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
        return promptLength;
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
    int prefillRows(boolean pausing) {
        int done = memory().length();
        for (int end : boundaries) {
            if (pausing && end - 1 > done) {
                return end - 1 - done;
            }
        }
        return length - 1 - done;
    }

    /** Whether the token that it reads next is the last of a message. */
    boolean atBoundary() {
        return Arrays.stream(boundaries).anyMatch(end -> end - 1 == memory().length());
    }
}
