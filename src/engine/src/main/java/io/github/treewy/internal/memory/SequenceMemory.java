package io.github.treewy.internal.memory;

import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.state.RowSet;
import io.github.treewy.core.internal.state.StateTrack;
import io.github.treewy.core.internal.state.WindowTrack;
import io.github.treewy.model.internal.stack.MemoryLayout;
import java.util.Arrays;

/** Where one sequence's states, convolution window and KV lie, and what the next step must do to commit them. */
public final class SequenceMemory {
    final int[] frames;
    final RowSet logRows;
    final RowSet windowRows;
    final StateTrack state;
    final WindowTrack window;
    int[] pages = new int[8];
    int pageCount;
    int length;
    int mtpFirstPage;
    int mtpLength;
    boolean released;

    private final boolean recurrent;
    private final int blockRows;
    private final int[] moves;
    private int moveCount;

    SequenceMemory(MemoryLayout layout, int[] frames) {
        this.frames = frames;
        recurrent = frames.length > 0;
        blockRows = layout.blockRows();
        logRows = new RowSet(layout.logRows());
        windowRows = new RowSet(layout.windowRows());
        state = StateTrack.of(layout.speculation(), recurrent ? frames : new int[1], logRows);
        window = new WindowTrack(layout.taps(), windowRows);
        moves = new int[2 * layout.speculation().height()];
    }

    /** Tokens committed. */
    public int length() {
        return length;
    }

    public int pageCount() {
        return pageCount;
    }

    /** The KV slots up to the last accepted node that the next step has yet to move into place. */
    int slotsToMove() {
        return moveCount == 0 ? 0 : moves[2 * moveCount - 2] + 1;
    }

    void addPage(int page) {
        if (pageCount == pages.length) {
            pages = Arrays.copyOf(pages, 2 * pageCount);
        }
        pages[pageCount++] = page;
    }

    /** Adds a chain of tokens that the step commits at once. Returns its first row. */
    public int addPrefill(BatchMetadata metadata, int count) {
        int first = add(metadata, DraftTree.chain(count), true);
        length += count;
        return first;
    }

    /** Adds a tree to verify. Returns its first row. Until {@link #accept}, nothing of it is committed. */
    public int addTree(BatchMetadata metadata, DraftTree tree) {
        return add(metadata, tree, false);
    }

    private int add(BatchMetadata metadata, DraftTree tree, boolean prefill) {
        int sequence = metadata.addSequence(tree, length);
        if (recurrent) {
            state.describe(metadata, sequence, prefill);
            window.describe(metadata, sequence, prefill);
        }
        if (pageCount > 0) {
            describeKv(metadata, sequence, 0, length);
            metadata.setList(sequence, BatchMetadata.MOVES_AT, moves, 2 * moveCount);
            metadata.setSequence(sequence, BatchMetadata.MOVE_COUNT, moveCount);
        }
        moveCount = 0;
        return metadata.sequence(sequence, BatchMetadata.FIRST_ROW);
    }

    /** Commits a path that runs down from a root of the last tree. */
    public void accept(int[] path) {
        if (recurrent) {
            state.accept(path, path.length);
            window.accept(path, path.length);
        }
        for (int depth = 0; depth < path.length; depth++) {
            if (path[depth] != depth) {
                moves[2 * moveCount] = length + path[depth];
                moves[2 * moveCount++ + 1] = length + depth;
            }
        }
        length += path.length;
    }

    /**
     * Adds a sequence, with no rows yet, to a step of the MTP head. The head's KV has its own length: it lacks the tokens
     * of any step in which the head did not run.
     *
     * @param committed how many of its rows stay in the head's KV
     */
    public void addToMtp(BatchMetadata metadata, int committed) {
        describeKv(metadata, metadata.addSequence(), mtpFirstPage, mtpLength);
        mtpLength += committed;
    }

    /** The KV slots that a block drafter's pass needs now. */
    public int slotsForBlock() {
        return Math.max(length, slotsToMove()) + blockRows;
    }

    /**
     * Adds a sequence and the rows of a block to a step of the block drafter, and returns the first row. The next step of
     * the target has yet to move the accepted nodes into place, so the block sees them where they are, and lies past them.
     */
    public int addBlock(BatchMetadata metadata, boolean causal) {
        int shared = moveCount == 0 ? length : moves[1];
        int firstTail = slotsForBlock() - blockRows - shared;
        describeKv(metadata, metadata.addSequence(), 0, shared);
        for (int i = 0; i < blockRows; i++) {
            int row = metadata.addRow(BatchMetadata.NONE, firstTail + i);
            metadata.setRow(row, BatchMetadata.POSITION, length + i);
            for (int move = 0; move < moveCount; move++) {
                metadata.reveal(row, moves[2 * move] - shared);
            }
            for (int other = 0; other < (causal ? i : blockRows); other++) {
                metadata.reveal(row, firstTail + other);
            }
        }
        return metadata.rows() - blockRows;
    }

    private void describeKv(BatchMetadata metadata, int sequence, int firstPage, int shared) {
        metadata.setSequence(sequence, BatchMetadata.SHARED, shared);
        int[] listed = firstPage == 0 ? pages : Arrays.copyOfRange(pages, firstPage, pageCount);
        metadata.setList(sequence, BatchMetadata.PAGES_AT, listed, pageCount - firstPage);
    }
}
