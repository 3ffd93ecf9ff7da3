package io.github.treewy.core.internal.spi;

import io.github.treewy.core.DraftTree;
import java.util.Arrays;

/**
 * The integers that describe one ragged batch: all that a round sends to the device. Its size depends on the {@link
 * Limits} alone, and filling it allocates nothing.
 *
 * <pre>
 * header     SEQUENCES, ROWS, OUTPUTS
 * sequences  from SEQUENCES_AT, SEQUENCE_WORDS each
 * rows       from rowsAt(), rowWords() each: the fields, the taps from TAPS, the mask from maskAt()
 * outputs    from outputsAt(): the rows that get logits
 * draws      from drawsAt(), drawWords() for each output, if the program samples
 * lists      wherever a sequence's PENDING_AT, PAGES_AT and MOVES_AT point
 * </pre>
 *
 * A sequence's rows are consecutive, parents first. Bit i of a row's mask is set where tail entry i is the row itself or
 * one of its ancestors. In a step with a delta rule, a row's TAIL is its index within its sequence.
 */
public final class BatchMetadata {
    public static final int SEQUENCES = 0;
    public static final int ROWS = 1;
    public static final int OUTPUTS = 2;
    public static final int SEQUENCES_AT = 3;

    // Fields of a sequence.
    public static final int FIRST_ROW = 0;
    public static final int ROW_COUNT = 1;
    /** The item that holds the recurrent state. */
    public static final int STATE = 2;
    /** ZERO_STATE, WRITE_STATE and PREFILL; see {@link Op.TreeDelta}. */
    public static final int FLAGS = 3;
    /** Items of the log, oldest first. */
    public static final int PENDING_AT = 4;

    public static final int PENDING_COUNT = 5;
    /** How many KV slots every row sees. The tail follows them. */
    public static final int SHARED = 6;

    public static final int PAGES_AT = 7;
    /** Pairs of KV slots: from, to. */
    public static final int MOVES_AT = 8;

    public static final int MOVE_COUNT = 9;
    public static final int SEQUENCE_WORDS = 10;

    public static final int ZERO_STATE = 1;
    public static final int WRITE_STATE = 2;
    public static final int PREFILL = 4;

    // Fields of a row.
    public static final int TOKEN = 0;
    /** The index of the row's sequence. */
    public static final int SEQUENCE = 1;
    /** The parent's index within the sequence, or NONE. */
    public static final int PARENT = 2;

    public static final int POSITION = 3;
    /** The row's entry in the KV tail. */
    public static final int TAIL = 4;
    /** The row that {@link Op.Gather} takes. */
    public static final int SOURCE = 5;
    /** The item of the log, or of the states, that keeps this node; or NONE. */
    public static final int STORE = 6;
    /** The item that keeps this node's convolution input, or NONE. */
    public static final int WINDOW = 7;
    /**
     * Tap j is the input j + 1 tokens back: a row of the batch if 0 or more, zeros if NONE, else item {@code -2 - tap}.
     */
    public static final int TAPS = 8;

    // Fields of an output's draw. The first three are the bits of floats.
    /** 0 for an output that is not sampled, whose other fields may hold anything. */
    public static final int INVERSE_TEMPERATURE = 0;

    public static final int TOP_P = 1;
    public static final int MIN_P = 2;
    public static final int TOP_K = 3;
    /** Two words, the low one first. */
    public static final int STREAM = 4;

    public static final int PROPOSAL_COUNT = 6;
    public static final int PROPOSAL = 7;

    public static final int NONE = -1;

    private final Limits limits;
    private final int[] words;
    private final int rowsAt;
    private final int rowWords;
    private final int outputsAt;
    private int listsEnd;

    public BatchMetadata(Limits limits) {
        this.limits = limits;
        rowsAt = SEQUENCES_AT + limits.sequences() * SEQUENCE_WORDS;
        rowWords = TAPS + limits.taps() + limits.maskWords();
        outputsAt = rowsAt + limits.rows() * rowWords;
        int pendingAndMoves = limits.sequences() * limits.pending() * (limits.pages() > 0 ? 3 : 1);
        words = new int[listsAt() + pendingAndMoves + limits.pages()];
        clear();
    }

    public Limits limits() {
        return limits;
    }

    /** The block itself, for a back end to read or upload. */
    public int[] words() {
        return words;
    }

    public int rowsAt() {
        return rowsAt;
    }

    public int rowWords() {
        return rowWords;
    }

    /** Where the mask starts within a row. */
    public int maskAt() {
        return TAPS + limits.taps();
    }

    public int outputsAt() {
        return outputsAt;
    }

    public int drawsAt() {
        return outputsAt + limits.outputs();
    }

    public int drawWords() {
        return limits.samples() ? PROPOSAL + limits.proposed() : 0;
    }

    private int listsAt() {
        return drawsAt() + limits.outputs() * drawWords();
    }

    public int sequences() {
        return words[SEQUENCES];
    }

    public int rows() {
        return words[ROWS];
    }

    public int outputs() {
        return words[OUTPUTS];
    }

    public int output(int index) {
        return words[outputsAt + index];
    }

    public int sequence(int sequence, int field) {
        return words[SEQUENCES_AT + sequence * SEQUENCE_WORDS + field];
    }

    /** An entry of the list that a sequence's field points at. */
    public int listed(int sequence, int field, int index) {
        return words[sequence(sequence, field) + index];
    }

    public int row(int row, int field) {
        return words[rowsAt + row * rowWords + field];
    }

    /** Whether a tail entry is the row itself or one of its ancestors. */
    public boolean sees(int row, int tail) {
        return (row(row, maskAt() + tail / Integer.SIZE) >>> tail & 1) != 0;
    }

    /** Starts a new batch. */
    public void clear() {
        Arrays.fill(words, 0, SEQUENCES_AT, 0);
        listsEnd = listsAt();
    }

    /** Appends a sequence with no rows and all fields 0, and returns its index. */
    public int addSequence() {
        int sequence = next(SEQUENCES, limits.sequences(), "sequences");
        int at = SEQUENCES_AT + sequence * SEQUENCE_WORDS;
        Arrays.fill(words, at, at + SEQUENCE_WORDS, 0);
        words[at + FIRST_ROW] = rows();
        return sequence;
    }

    /** Appends a sequence with a row for each node, at the position of its depth, and returns its index. */
    public int addSequence(DraftTree tree, int position) {
        int sequence = addSequence();
        for (int node = 0; node < tree.size(); node++) {
            int row = addRow(tree.parent(node), node);
            setRow(row, POSITION, position + tree.depth(node));
        }
        return sequence;
    }

    /** Appends a row to the last sequence. It sees its own tail entry and all that its parent sees. */
    public int addRow(int parent, int tail) {
        int sequence = sequences() - 1;
        int node = sequence(sequence, ROW_COUNT);
        if (node >= limits.nodes() || tail >= limits.nodes() || parent >= node) {
            throw new IllegalStateException("node " + node + " with parent " + parent + " is outside " + limits);
        }
        int row = next(ROWS, limits.rows(), "rows");
        setSequence(sequence, ROW_COUNT, node + 1);
        int at = rowsAt + row * rowWords;
        Arrays.fill(words, at, at + rowWords, 0);
        Arrays.fill(words, at + STORE, at + maskAt(), NONE);
        words[at + SEQUENCE] = sequence;
        words[at + PARENT] = parent;
        words[at + TAIL] = tail;
        if (parent >= 0) {
            int parentAt = at - (node - parent) * rowWords;
            System.arraycopy(words, parentAt + maskAt(), words, at + maskAt(), limits.maskWords());
        }
        reveal(row, tail);
        return row;
    }

    /** Lets a row see a tail entry, such as an ancestor that an earlier step wrote. */
    public void reveal(int row, int tail) {
        words[rowsAt + row * rowWords + maskAt() + tail / Integer.SIZE] |= 1 << tail;
    }

    /** Asks for a row's logits, and returns their index among the outputs. */
    public int addOutput(int row) {
        int index = next(OUTPUTS, limits.outputs(), "outputs");
        words[outputsAt + index] = row;
        if (limits.samples()) {
            words[drawsAt() + index * drawWords() + INVERSE_TEMPERATURE] = 0;
        }
        return index;
    }

    /** Asks {@link Op.Sample} to sample an output. */
    public void setDraw(int output, Draw draw) {
        int[] proposal = draw.proposal();
        if (!limits.samples() || proposal.length > limits.proposed()) {
            throw new IllegalStateException("a draw with " + proposal.length + " proposed tokens is outside " + limits);
        }
        int at = drawsAt() + output * drawWords();
        words[at + INVERSE_TEMPERATURE] = Float.floatToIntBits((float) (1 / draw.temperature()));
        words[at + TOP_P] = Float.floatToIntBits((float) draw.topP());
        words[at + MIN_P] = Float.floatToIntBits((float) draw.minP());
        words[at + TOP_K] = draw.topK();
        words[at + STREAM] = (int) draw.stream();
        words[at + STREAM + 1] = (int) (draw.stream() >>> Integer.SIZE);
        words[at + PROPOSAL_COUNT] = proposal.length;
        System.arraycopy(proposal, 0, words, at + PROPOSAL, proposal.length);
    }

    /** Stores the first {@code count} values, and points a sequence's field at them. */
    public void setList(int sequence, int field, int[] values, int count) {
        System.arraycopy(values, 0, words, listsEnd, count);
        setSequence(sequence, field, listsEnd);
        listsEnd += count;
    }

    public void setSequence(int sequence, int field, int value) {
        words[SEQUENCES_AT + sequence * SEQUENCE_WORDS + field] = value;
    }

    public void setRow(int row, int field, int value) {
        words[rowsAt + row * rowWords + field] = value;
    }

    private int next(int counter, int limit, String what) {
        if (words[counter] >= limit) {
            throw new IllegalStateException("a step holds at most " + limit + " " + what);
        }
        return words[counter]++;
    }
}
