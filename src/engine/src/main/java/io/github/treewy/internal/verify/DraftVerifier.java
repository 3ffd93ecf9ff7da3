package io.github.treewy.internal.verify;

import io.github.treewy.Draft;
import io.github.treewy.EngineOptions;
import io.github.treewy.Verification;
import io.github.treewy.core.Activations;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.state.Speculation;
import io.github.treewy.internal.device.ModelRunner;
import io.github.treewy.internal.device.Outputs;
import io.github.treewy.internal.draft.CustomDrafting;
import io.github.treewy.internal.memory.Budget;
import io.github.treewy.internal.memory.SequenceMemory;
import io.github.treewy.internal.text.PromptEncoder;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import io.github.treewy.model.internal.shard.Shard;
import io.github.treewy.model.internal.stack.DraftVocabulary;
import io.github.treewy.model.internal.stack.LayerStack;
import io.github.treewy.model.internal.stack.MemoryLayout;
import io.github.treewy.model.internal.stack.Pools;
import org.jspecify.annotations.Nullable;

/** Single rounds on callers' own drafts, with all logits. It keeps its program until a larger round needs another. */
public final class DraftVerifier implements AutoCloseable {
    private record Result(Draft draft, int[] accepted, int nextToken, float[][] logits) implements Verification {}

    private final Checkpoint checkpoint;
    private final EngineOptions options;
    private final Backends.Choice choice;
    private @Nullable ModelRunner runner;
    private @Nullable ModelRunner weightOwner;
    private int treeRows;
    private int tokens;

    public DraftVerifier(Checkpoint checkpoint, EngineOptions options, Backends.Choice choice) {
        this.checkpoint = checkpoint;
        this.options = options;
        this.choice = choice;
    }

    /** From now on, reads the weights that an engine has on the device. That engine must be closed after this. */
    public void shareWeightsOf(ModelRunner owner) {
        close();
        weightOwner = owner;
    }

    public Verification verify(int[] prompt, Draft draft) {
        DraftTree tree = draft.tree().underRoot();
        // The deepest node may take the model's last position.
        PromptEncoder.requireFits(
                prompt.length, checkpoint.config().maxPositions() - draft.tree().height() + 1);
        CustomDrafting.requireKnownTokens(draft, checkpoint.config().vocabulary());
        ModelRunner model = runnerFor(tree.size(), prompt.length);
        SequenceMemory memory = model.memory().open(null, prompt.length + tree.size());
        try {
            model.prefill(memory, prompt, prompt.length - 1);
            model.begin();
            model.addOutputs(
                    model.addTree(memory, tree, TreeAcceptor.withRoot(prompt[prompt.length - 1], draft)), tree.size());
            return result(draft, model.runTarget());
        } finally {
            model.memory().release(memory);
        }
    }

    /** Siblings may hold the same token here, so the deepest node that is right wins, and the first among equals. */
    private Verification result(Draft draft, Outputs outputs) {
        DraftTree tree = draft.tree();
        float[][] logits = new float[draft.size() + 1][outputs.vocabulary()];
        int[] best = new int[logits.length];
        for (int row = 0; row < logits.length; row++) {
            best[row] = TreeAcceptor.best(outputs, row, choice.device());
            outputs.logits(row, logits[row]);
        }
        boolean[] right = new boolean[draft.size()];
        int deepest = -1;
        for (int node = 0; node < draft.size(); node++) {
            int parent = tree.parent(node);
            right[node] = (parent < 0 || right[parent]) && draft.token(node) == best[parent + 1];
            if (right[node] && (deepest < 0 || tree.depth(node) > tree.depth(deepest))) {
                deepest = node;
            }
        }
        return new Result(draft, tree.path(deepest), best[deepest + 1], logits);
    }

    private ModelRunner runnerFor(int neededRows, int neededTokens) {
        if (runner != null && neededRows <= treeRows && neededTokens <= tokens) {
            return runner;
        }
        close();
        treeRows = Math.max(treeRows, neededRows);
        tokens = Math.max(tokens, Math.max(256, 2 * Integer.highestOneBit(neededTokens)));
        Speculation speculation = new Speculation(options.commit(), treeRows, treeRows);
        ModelConfig config = Shard.largest(choice.options()).of(checkpoint.config());
        MemoryLayout layout = new MemoryLayout(config, speculation, options.stateType(), false);
        Pools pools = new Budget(layout, null).poolsFor(1, tokens + 1);
        int rows = Math.max(treeRows, options.prefillChunk());
        Limits limits = new Limits(
                1,
                rows,
                rows,
                treeRows,
                speculation.pending(),
                layout.taps(),
                layout.pagesFor(tokens + (long) treeRows));
        runner = ModelRunner.load(
                new ModelRunner.Source(checkpoint),
                pools,
                limits,
                new LayerStack.Heads(1, 1, DraftVocabulary.whole(1)),
                options.activations().orElse(Activations.F32),
                choice,
                weightOwner);
        return runner;
    }

    @Override
    public void close() {
        if (runner != null) {
            runner.close();
            runner = null;
        }
    }
}
