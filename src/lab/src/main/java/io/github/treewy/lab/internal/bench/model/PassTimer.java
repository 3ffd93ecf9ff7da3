package io.github.treewy.lab.internal.bench.model;

import io.github.treewy.EngineOptions;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.internal.device.ModelRunner;
import io.github.treewy.internal.load.DrafterChoice;
import io.github.treewy.internal.load.EngineSizes;
import io.github.treewy.internal.memory.SequenceMemory;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import java.util.Arrays;
import java.util.Random;

/** Runs single passes of a model on random tokens, and says how many milliseconds each took. */
final class PassTimer implements AutoCloseable {
    /** The depth of the paper's trees. */
    static final int DRAFT_DEPTH = 3;

    private final ModelRunner runner;
    private final int[] text;
    private final SequenceMemory sequence;

    /** Rounds continue one sequence, which starts with {@code depth} tokens. The options bound trees and context. */
    PassTimer(Checkpoint checkpoint, EngineOptions options, int depth) {
        EngineSizes sizing = new EngineSizes(checkpoint.config(), options, DrafterChoice.builtIn(checkpoint.hasMtp()));
        runner = ModelRunner.load(
                new ModelRunner.Source(checkpoint),
                sizing.pools(),
                sizing.limits(sizing.pools()),
                sizing.heads(checkpoint, false),
                sizing.activations(),
                Backends.choose(options.backend()),
                null);
        text = new Random(1)
                .ints(
                        sizing.context() + DraftTree.MAX_NODES,
                        0,
                        checkpoint.config().vocabulary())
                .toArray();
        sequence = runner.memory().open(null, sizing.context());
        runner.prefill(sequence, text, depth);
    }

    boolean hasMtp() {
        return runner.pools().layout().mtp();
    }

    /** A new sequence, up to the logits of its last token. */
    double prefill(int tokens) {
        SequenceMemory fresh = runner.memory().open(null, tokens);
        long begun = System.nanoTime();
        while (fresh.length() < tokens) {
            runner.begin();
            int count = Math.min(runner.limits().nodes(), tokens - fresh.length());
            int first = runner.addPrefill(fresh, text, count);
            runner.addOutputs(first + count - 1, fresh.length() == tokens ? 1 : 0);
            runner.runTarget();
        }
        double millis = since(begun);
        runner.memory().release(fresh);
        return millis;
    }

    /** A round of so many nodes, root included, with logits for all. It commits its deepest path, in the next pass. */
    double round(int nodes) {
        int[] parents = new int[nodes];
        int width = 1;
        while (1 + width + width * width + width * width * width < nodes) {
            width++;
        }
        for (int node = 0; node < nodes; node++) {
            parents[node] = Math.floorDiv(node - 1, width);
        }
        DraftTree tree = DraftTree.ofParents(parents);
        int[] tokens = Arrays.copyOfRange(text, sequence.length(), sequence.length() + nodes);
        long begun = System.nanoTime();
        runner.begin();
        runner.addOutputs(runner.addTree(sequence, tree, tokens), nodes);
        runner.runTarget();
        sequence.accept(tree.path(nodes - 1));
        return since(begun);
    }

    /** The MTP head's passes for a full tree of this width: one on an accepted path, then one a level. */
    double draft(int width) {
        long begun = System.nanoTime();
        mtp(DRAFT_DEPTH + 1, 1);
        for (int level = 1, rows = width; level < DRAFT_DEPTH; level++, rows *= width) {
            mtp(rows, rows);
        }
        return since(begun);
    }

    private void mtp(int rows, int outputs) {
        BatchMetadata metadata = runner.begin();
        sequence.addToMtp(metadata, 0);
        for (int row = 0; row < rows; row++) {
            metadata.addRow(BatchMetadata.NONE, row);
            metadata.setRow(row, BatchMetadata.TOKEN, text[row]);
        }
        runner.addOutputs(rows - outputs, outputs);
        runner.runDraft();
    }

    private static double since(long begun) {
        return (System.nanoTime() - begun) / 1e6;
    }

    @Override
    public void close() {
        runner.close();
    }
}
