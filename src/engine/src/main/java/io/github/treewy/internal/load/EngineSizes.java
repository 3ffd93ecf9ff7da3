package io.github.treewy.internal.load;

import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.TreePolicy;
import io.github.treewy.core.Activations;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.state.Speculation;
import io.github.treewy.internal.memory.Budget;
import io.github.treewy.internal.schedule.Scheduler;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import io.github.treewy.model.internal.stack.DraftVocabulary;
import io.github.treewy.model.internal.stack.LayerStack;
import io.github.treewy.model.internal.stack.MemoryLayout;
import io.github.treewy.model.internal.stack.Pools;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Every size in an engine, worked out from the options and the configs alone. */
public final class EngineSizes {
    private static final int DEFAULT_CONTEXT = 8192;
    private static final int BATCH_ROWS = 256;
    private static final int DRAFT_CANDIDATES = 16;

    private final EngineOptions options;
    private final Budget budget;
    private final int context;
    private final boolean caching;
    private final Pools pools;

    /**
     * Sizes an engine.
     *
     * @param mtp whether the MTP head drafts
     * @param draftModel the second model, if one drafts
     */
    public EngineSizes(ModelConfig config, EngineOptions options, boolean mtp, @Nullable ModelConfig draftModel) {
        this.options = options;
        Speculation speculation = speculation(options);
        Speculation drafting = new Speculation(CommitStrategy.RECONSTRUCT, speculation.nodes(), speculation.height());
        budget = new Budget(
                new MemoryLayout(config, speculation, options.stateType(), mtp),
                draftModel == null ? null : new MemoryLayout(draftModel, drafting, options.stateType(), false),
                sharesDrafts(options, options.commit()));
        context = context(config, options, budget);
        // A draft model keeps no snapshots, and would have to prefill the history anyway.
        caching = options.prefixCache() && draftModel == null;
        pools = options.memory().isPresent()
                ? budget.poolsWithin(options.memory().getAsLong(), options.maxSequences(), context, caching)
                : budget.poolsFor(options.maxSequences(), context, caching);
    }

    /** Only a tree that sizes itself may shrink under load. Store-all keeps a state for each node, and lends none. */
    public static boolean sharesDrafts(EngineOptions options, CommitStrategy commit) {
        return options.drafter().isEmpty() && options.tree().adaptive() && commit != CommitStrategy.STORE_ALL;
    }

    /** The largest tree that these options lead to, root included. */
    public static Speculation speculation(EngineOptions options) {
        if (options.drafter().isPresent()) {
            int nodes = options.drafter().get().maxNodes() + 1;
            return new Speculation(options.commit(), nodes, nodes);
        }
        TreePolicy tree = options.tree();
        return options.drafterKind() == DrafterKind.NONE
                ? new Speculation(options.commit(), 1, 1)
                : new Speculation(options.commit(), tree.maxNodes() + 1, tree.maxDepth() + 1);
    }

    private static int context(ModelConfig config, EngineOptions options, Budget budget) {
        int limit = config.maxPositions();
        if (options.context().orElse(limit) > limit) {
            throw new BadInputException("a context of " + options.context().getAsInt()
                    + " is past the model's limit of " + limit + " tokens");
        }
        return options.context()
                .orElseGet(() -> options.memory().isPresent()
                        ? budget.contextWithin(options.memory().getAsLong(), limit)
                        : Math.min(limit, DEFAULT_CONTEXT));
    }

    public Budget budget() {
        return budget;
    }

    public int context() {
        return context;
    }

    public boolean caching() {
        return caching;
    }

    public Pools pools() {
        return pools;
    }

    /** The limits of a step of the model that owns these pools. */
    public Limits limits(Pools owner) {
        MemoryLayout layout = owner.layout();
        int treeRows = layout.speculation().nodes();
        int nodes = Math.max(treeRows, Math.min(options.prefillChunk(), context));
        int running = running();
        int rows = running == 1 ? nodes : Math.max(nodes, BATCH_ROWS);
        int sequences = Math.min(running, rows);
        long longest = layout.pagesFor((long) context + budget.headroom());
        // Shared pages are listed once for each sequence; the scheduler keeps a step within this.
        long pages = Math.min(sequences * longest, owner.pages().rows() + longest);
        return new Limits(
                sequences,
                rows,
                nodes,
                Math.min(rows, sequences * treeRows),
                layout.speculation().pending(),
                layout.taps(),
                (int) pages);
    }

    /** A draft model reports candidates from its target pass. */
    public LayerStack.Heads heads(Checkpoint checkpoint, boolean draftModel) {
        Set<Integer> special = new HashSet<>(checkpoint.stopTokens());
        checkpoint.tokenizer().ifPresent(tokenizer -> special.addAll(tokenizer.specialTokens()));
        int widest = draftCandidates();
        return new LayerStack.Heads(
                draftModel ? widest : 1,
                widest,
                DraftVocabulary.of(
                        options.draftVocabulary(), special, checkpoint.config().vocabulary()));
    }

    /** The tokens that a drafting network reports for a node. */
    int draftCandidates() {
        return options.tree().widths().stream().reduce(DRAFT_CANDIDATES, Math::max);
    }

    public Activations activations() {
        return options.activations().orElse(Activations.INT16);
    }

    public Scheduler.Capacity capacity() {
        Limits limits = limits(pools);
        int draftRows = 1;
        List<Integer> widths = options.tree().widths();
        if (pools.layout().mtp() && !widths.isEmpty()) {
            draftRows = widths.subList(0, widths.size() - 1).stream().reduce(1, (a, b) -> a * b);
        }
        return new Scheduler.Capacity(
                running(),
                limits.rows(),
                limits.outputs(),
                Math.min(options.prefillChunk(), limits.nodes()),
                pools.layout().speculation().nodes(),
                draftRows,
                limits.pages(),
                budget.reservedHeadroom(),
                // A bf16 state is rounded at each cut, so there a request's cuts must be its own.
                options.stateType() != StateType.BF16);
    }

    private int running() {
        return Math.min(options.maxSequences(), pools.slots());
    }

    /** The layouts of an engine with these options, from configs alone. */
    public static Budget budgetOf(ModelConfig config, EngineOptions options, boolean hasMtp) {
        DrafterKind kind = options.drafterKind();
        if (options.draftModel().filter(Checkpoints::isMtpHead).isPresent()) {
            return new EngineSizes(config, options, true, null).budget();
        }
        if (kind == DrafterKind.MTP && !hasMtp) {
            throw new BadInputException("the model has no MTP head; use the drafter auto, ngram or model");
        }
        ModelConfig second = options.draftModel().map(Checkpoints::readConfig).orElse(null);
        boolean mtp = hasMtp && second == null && (kind == DrafterKind.AUTO || kind == DrafterKind.MTP);
        return new EngineSizes(config, options, mtp, second).budget();
    }
}
