package io.github.treewy.internal.draft;

import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.internal.device.ModelRunner;
import io.github.treewy.internal.device.Outputs;
import io.github.treewy.internal.memory.SequenceMemory;
import io.github.treewy.model.internal.checkpoint.DflashConfig;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.IntStream;

/**
 * A block drafter. One pass predicts each of the next positions without knowing the tokens between, so all nodes of a
 * depth have the same candidates, and the likeliest tree is that of the largest products.
 */
final class BlockNetwork implements Network {
    private final ModelRunner runner;
    private final DflashConfig config;
    private final int depth;
    private final Map<DraftState, List<Outputs.Candidates>> predicted = new HashMap<>();

    BlockNetwork(ModelRunner runner, int maxDepth) {
        this.runner = runner;
        config = Objects.requireNonNull(runner.pools().layout().dflash());
        depth = Math.min(maxDepth, config.blockRows() - 1);
    }

    @Override
    public boolean predictsAtOnce() {
        return true;
    }

    @Override
    public void start(List<CommittedRows> step, List<Node> roots) {
        predicted.clear();
        Limits limits = runner.limits();
        int most = Math.min(limits.rows() / config.blockRows(), limits.outputs() / depth);
        List<Node> batch = new ArrayList<>();
        int pages = 0;
        for (Node root : roots) {
            SequenceMemory memory = root.draftState.sequence().memory();
            if (runner.memory().kvSlots(memory) < memory.slotsForBlock()) {
                continue; // Under load, it may get no pages for a block.
            }
            if (batch.size() == most || pages + memory.pageCount() > limits.pages()) {
                run(batch);
                batch.clear();
                pages = 0;
            }
            batch.add(root);
            pages += memory.pageCount();
        }
        run(batch);
        expand(roots);
    }

    private void run(List<Node> roots) {
        if (roots.isEmpty()) {
            return;
        }
        BatchMetadata metadata = runner.begin();
        for (Node root : roots) {
            int first = root.draftState.sequence().memory().addBlock(metadata, config.causal());
            for (int i = 0; i < config.blockRows(); i++) {
                metadata.setRow(first + i, BatchMetadata.TOKEN, i == 0 ? root.token : config.maskToken());
            }
            runner.addOutputs(first + 1, depth);
        }
        Outputs outputs = runner.runDraft();
        for (int i = 0; i < roots.size(); i++) {
            predicted.put(
                    roots.get(i).draftState,
                    IntStream.range(i * depth, (i + 1) * depth)
                            .mapToObj(outputs::candidates)
                            .toList());
        }
    }

    @Override
    public void expand(List<Node> level) {
        for (Node node : level) {
            List<Outputs.Candidates> block = predicted.getOrDefault(node.draftState, List.of());
            node.candidates = node.depth < block.size() ? block.get(node.depth) : Outputs.Candidates.NONE;
        }
    }
}
