package io.github.treewy.tornado.internal.tasks;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Limits;
import java.lang.foreign.MemorySegment;
import java.util.Arrays;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/**
 * The batch metadata of one sequence in a caller's graph. The host writes a round into it; the graph's last task marks
 * that round as done, and the array comes back. So running a graph again never commits a path twice.
 */
public final class RoundMetadata {
    private static final int PENDING = BatchMetadata.SEQUENCES_AT + BatchMetadata.PENDING_COUNT;

    /** The count of outputs, which these stages do not read, says whether the round has run. */
    private static final int DONE = BatchMetadata.OUTPUTS;

    private final BatchMetadata batch;
    private final IntArray words;
    private DraftTree tree = DraftTree.chain(0);
    private int[] accepted = {};

    /** The log has two halves: this round's nodes go to one, while the accepted ones are read from the other. */
    private int half;

    public RoundMetadata(Limits limits) {
        batch = new BatchMetadata(limits);
        words = new IntArray(batch.words().length + 1); // and the launch count
        write();
    }

    /** The task that ends a round. */
    public static void markDone(KernelContext context, IntArray metadata) {
        if (context.globalIdx == 0) {
            metadata.set(PENDING, 0);
            metadata.set(DONE, 1);
        }
    }

    public IntArray words() {
        return words;
    }

    public void setTree(DraftTree next) {
        if (words.get(DONE) == 1) {
            accepted = new int[0];
        }
        tree = next;
        write();
    }

    public void accept(int node) {
        if (words.get(DONE) != 1) {
            throw new IllegalStateException(
                    "there is no verified tree to accept from: execute the graph after setTree, and accept once");
        }
        if (node < -1 || node >= tree.size()) {
            throw new BadInputException(
                    "cannot accept node " + node + ": choose from 0 to " + (tree.size() - 1) + ", or -1 for none");
        }
        accepted = Arrays.stream(tree.path(node)).map(this::logRow).toArray();
        half = 1 - half;
        write();
    }

    private int logRow(int node) {
        return half * batch.limits().nodes() + node;
    }

    private void write() {
        batch.clear();
        int sequence = batch.addSequence(tree, 0);
        batch.setSequence(sequence, BatchMetadata.FLAGS, BatchMetadata.WRITE_STATE);
        batch.setSequence(sequence, BatchMetadata.PENDING_COUNT, accepted.length);
        batch.setList(sequence, BatchMetadata.PENDING_AT, accepted, accepted.length);
        for (int node = 0; node < tree.size(); node++) {
            batch.setRow(node, BatchMetadata.STORE, logRow(node));
        }
        words.getSegment().copyFrom(MemorySegment.ofArray(batch.words()));
    }
}
