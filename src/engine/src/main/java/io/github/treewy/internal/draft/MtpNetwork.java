package io.github.treewy.internal.draft;

import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.internal.device.ModelRunner;
import io.github.treewy.internal.device.Outputs;
import java.util.List;
import java.util.Objects;

/**
 * The checkpoint's MTP head. Its row at position t takes the hidden state at t and the token at t + 1. Committed rows
 * take the target's hidden states; a draft node takes its parent's row of the head itself.
 */
final class MtpNetwork implements Network {
    private final ModelRunner runner;

    MtpNetwork(ModelRunner runner) {
        this.runner = runner;
    }

    @Override
    public void start(List<CommittedRows> step, List<Node> roots) {
        BatchMetadata metadata = runner.begin();
        int next = 0;
        for (CommittedRows committed : step) {
            DraftState draftState = committed.draftState();
            int[] path = committed.path();
            int position = draftState.sequence().memory().length() - path.length;
            draftState.sequence().memory().addToMtp(metadata, path.length);
            draftState.networkNodes = 0;
            for (int i = 0; i < path.length; i++) {
                int row = metadata.addRow(i - 1, i);
                describe(
                        metadata,
                        row,
                        committed.firstRow() + path[i],
                        position + i,
                        draftState.sequence().tokens()[position + i + 1]);
            }
            if (next < roots.size() && roots.get(next).draftState.equals(draftState)) {
                roots.get(next++).networkRow = metadata.rows() - 1;
                metadata.addOutput(metadata.rows() - 1);
            }
        }
        run(roots);
    }

    @Override
    public void expand(List<Node> level) {
        BatchMetadata metadata = runner.begin();
        DraftState current = null;
        for (Node node : level) {
            if (!node.draftState.equals(current)) {
                current = node.draftState;
                current.sequence().memory().addToMtp(metadata, 0);
            }
            node.networkIndex = node.draftState.networkNodes++;
            int row = metadata.addRow(BatchMetadata.NONE, node.networkIndex);
            Node parent = Objects.requireNonNull(node.parent);
            for (Node above = parent; above.parent != null; above = above.parent) {
                metadata.reveal(row, above.networkIndex);
            }
            describe(metadata, row, parent.networkRow, node.position() - 1, node.token);
            node.networkRow = row;
            metadata.addOutput(row);
        }
        run(level);
    }

    private static void describe(BatchMetadata metadata, int row, int source, int position, int token) {
        metadata.setRow(row, BatchMetadata.SOURCE, source);
        metadata.setRow(row, BatchMetadata.POSITION, position);
        metadata.setRow(row, BatchMetadata.TOKEN, token);
    }

    private void run(List<Node> nodes) {
        Outputs outputs = runner.runDraft();
        for (int i = 0; i < nodes.size(); i++) {
            nodes.get(i).candidates = outputs.candidates(i);
        }
    }
}
