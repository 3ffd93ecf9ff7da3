package io.github.treewy.core.internal.state;

import io.github.treewy.core.internal.spi.BatchMetadata;

/**
 * A state for every node: {@code store-all}. Given more items than nodes, the starting state survives the round.
 * Otherwise the tree must have one root, which overwrites it and must be accepted.
 */
final class SnapshotState implements StateTrack {
    /** The committed state comes first. */
    private final int[] states;

    private int firstStore;
    private boolean fresh = true;

    SnapshotState(int[] states) {
        this.states = states.clone();
    }

    @Override
    public int state() {
        return states[0];
    }

    @Override
    public void loaded() {
        fresh = false;
    }

    @Override
    public void describe(BatchMetadata metadata, int sequence, boolean prefill) {
        int first = metadata.sequence(sequence, BatchMetadata.FIRST_ROW);
        int rows = metadata.sequence(sequence, BatchMetadata.ROW_COUNT);
        metadata.setSequence(sequence, BatchMetadata.STATE, states[0]);
        metadata.setSequence(
                sequence,
                BatchMetadata.FLAGS,
                (fresh ? BatchMetadata.ZERO_STATE : 0) | (prefill ? BatchMetadata.PREFILL : 0));
        firstStore = rows < states.length ? 1 : 0;
        for (int node = 0; node < rows; node++) {
            if (firstStore == 0 && node > 0 && metadata.row(first + node, BatchMetadata.PARENT) == BatchMetadata.NONE) {
                throw new IllegalStateException("a tree with several roots needs one state more than it has nodes");
            }
            metadata.setRow(first + node, BatchMetadata.STORE, states[prefill ? 0 : firstStore + node]);
        }
        fresh &= !prefill || rows == 0;
    }

    @Override
    public void accept(int[] path, int length) {
        if (length == 0) {
            if (firstStore == 0) {
                throw new IllegalStateException("the root overwrote the committed state and must be accepted");
            }
            return;
        }
        int at = firstStore + path[length - 1];
        int accepted = states[at];
        states[at] = states[0];
        states[0] = accepted;
        fresh = false;
    }
}
