package io.github.treewy.internal.load;

import io.github.treewy.Drafter;
import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.ProbabilisticDrafter;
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
import io.github.treewy.model.internal.checkpoint.DflashConfig;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import io.github.treewy.model.internal.shard.Shard;
import io.github.treewy.model.internal.stack.DraftVocabulary;
import io.github.treewy.model.internal.stack.LayerStack;
import io.github.treewy.model.internal.stack.MemoryLayout;
import io.github.treewy.model.internal.stack.Pools;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Every size in an engine, worked out from the options and the configs alone. With several ranks, bytes are each rank's. */
public final class EngineSizes {
    private static final int DEFAULT_CONTEXT = 8192;
    private static final int BATCH_ROWS = 256;
    private static final int DRAFT_CANDIDATES = 16;

    private final EngineOptions options;
    private final Budget budget;
    private final int context;
    private final boolean caching;
    private final Pools pools;
    private final List<Integer> hiddenLayers;

    public EngineSizes(ModelConfig config, EngineOptions options, DrafterChoice drafter) {
        Shard shard = Shard.largest(options.backend());
        ModelConfig draftModel = drafter.draftModel();
        DflashConfig dflash = drafter.dflash();
        hiddenLayers = hiddenLayers(config, options, dflash);
        this.options = options;
        Speculation speculation = speculation(options);
        Speculation drafting = new Speculation(CommitStrategy.RECONSTRUCT, speculation.nodes(), speculation.height());
        budget = new Budget(
                new MemoryLayout(
                        shard.of(config),
                        speculation,
                        options.stateType(),
                        drafter.kind() == DrafterKind.MTP,
                        dflash == null ? null : shard.of(dflash)),
                draftModel == null
                        ? null
                        : new MemoryLayout(shard.of(draftModel), drafting, options.stateType(), false),
                sharesDrafts(options, options.commit()));
        context = context(config, options, budget);
        // A draft model keeps no snapshots, and would have to prefill the history anyway. Nor are hidden states kept.
        caching = options.prefixCache() && draftModel == null && (hiddenLayers.isEmpty() || dflash != null);
        pools = options.memory().isPresent()
                ? budget.poolsWithin(options.memory().getAsLong(), options.maxSequences(), context, caching)
                : budget.poolsFor(options.maxSequences(), context, caching);
    }

    private static List<Integer> hiddenLayers(
            ModelConfig config, EngineOptions options, @Nullable DflashConfig dflash) {
        if (dflash != null) {
            return dflash.targetLayers();
        }
        List<Integer> layers =
                List.copyOf(options.drafter().map(Drafter::hiddenLayers).orElse(List.of()));
        int depth = config.deltaLayers() + config.attentionLayers();
        if (layers.stream().anyMatch(layer -> layer < 0 || layer >= depth)) {
            throw new BadInputException(
                    "the drafter asks for the layers " + layers + ", but the model has 0 to " + (depth - 1));
        }
        return layers;
    }

    /** A caller's drafter, unless it leaves its trees to the engine. */
    static Optional<Drafter> treeDrafter(EngineOptions options) {
        return options.drafter().filter(drafter -> !(drafter instanceof ProbabilisticDrafter));
    }

    /** Only a tree that sizes itself may shrink under load. Store-all keeps a state for each node, and lends none. */
    public static boolean sharesDrafts(EngineOptions options, CommitStrategy commit) {
        return treeDrafter(options).isEmpty() && options.tree().adaptive() && commit != CommitStrategy.STORE_ALL;
    }

    /** The largest tree that these options lead to, root included. */
    public static Speculation speculation(EngineOptions options) {
        if (treeDrafter(options).isPresent()) {
            int nodes = treeDrafter(options).get().maxNodes() + 1;
            return new Speculation(options.commit(), nodes, nodes);
        }
        TreePolicy tree = options.tree();
        return options.drafter().isEmpty() && options.drafterKind() == DrafterKind.NONE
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
        int nodes = Math.max(treeRows + layout.blockRows(), Math.min(options.prefillChunk(), context));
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
                Math.min(rows, sequences * Math.max(treeRows, layout.blockRows())),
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
                        options.draftVocabulary(), special, checkpoint.config().vocabulary()),
                draftModel ? List.of() : hiddenLayers);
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
    public static Budget budgetOf(String model, ModelConfig config, EngineOptions options, boolean hasMtp) {
        return new EngineSizes(config, options, DrafterChoice.of(model, hasMtp, options)).budget();
    }
}
