package io.github.treewy.core.internal.state;

import io.github.treewy.core.internal.spi.BatchMetadata;

/** One state and a log of nodes: {@code reconstruct}, and {@code replay}, which lets more accepted nodes wait. */
final class LoggedState implements StateTrack {
    private static final int[] NO_NODES = {};

    private final int state;
    private final int foldAt;
    private final RowSet log;
    private boolean fresh = true;

    /** Kept rows that the last step folded in. They stay in place until that step's own rows are settled. */
    private int folded;

    LoggedState(Speculation speculation, int state, RowSet log) {
        this.state = state;
        foldAt = speculation.foldAt();
        this.log = log;
    }

    @Override
    public int state() {
        return state;
    }

    @Override
    public void loaded() {
        fresh = false;
        folded = log.kept();
    }

    @Override
    public void describe(BatchMetadata metadata, int sequence, boolean prefill) {
        accept(NO_NODES, 0);
        int rows = metadata.sequence(sequence, BatchMetadata.ROW_COUNT);
        boolean fold = prefill || rows == 0 || log.kept() >= foldAt;
        int flags = (fresh ? BatchMetadata.ZERO_STATE : 0)
                | (fold ? BatchMetadata.WRITE_STATE : 0)
                | (prefill ? BatchMetadata.PREFILL : 0);
        metadata.setSequence(sequence, BatchMetadata.STATE, state);
        metadata.setSequence(sequence, BatchMetadata.FLAGS, flags);
        metadata.setSequence(sequence, BatchMetadata.PENDING_COUNT, log.kept());
        metadata.setList(sequence, BatchMetadata.PENDING_AT, log.items(), log.kept());
        int first = metadata.sequence(sequence, BatchMetadata.FIRST_ROW);
        for (int node = 0; node < rows && !prefill; node++) {
            metadata.setRow(first + node, BatchMetadata.STORE, log.free(node));
        }
        if (fold) {
            folded = log.kept();
            fresh = false;
        }
    }

    @Override
    public void accept(int[] path, int length) {
        log.keep(path, length, folded);
        folded = 0;
    }
}
