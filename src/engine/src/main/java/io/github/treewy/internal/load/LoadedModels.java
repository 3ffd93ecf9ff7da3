package io.github.treewy.internal.load;

import io.github.treewy.Drafter;
import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.ProbabilisticDrafter;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.internal.device.ModelRunner;
import io.github.treewy.internal.draft.CostPrior;
import io.github.treewy.internal.draft.CustomDrafting;
import io.github.treewy.internal.draft.Drafting;
import io.github.treewy.internal.draft.TreeDrafting;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import io.github.treewy.model.internal.checkpoint.DflashCheckpoint;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import io.github.treewy.model.internal.checkpoint.ModelWeights;
import io.github.treewy.model.internal.checkpoint.MtpHead;
import io.github.treewy.model.internal.stack.MemoryLayout;
import io.github.treewy.model.internal.stack.Pools;
import io.github.treewy.model.internal.text.Tokenizer;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.Objects;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Loads the target and the drafter that the options ask for onto a device, and owns them. */
public final class LoadedModels implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(LoadedModels.class);

    public final Backends.Choice choice;
    public final EngineSizes sizing;
    public final ModelRunner target;
    public final Drafting drafting;

    /** As reports name it: {@code mtp+ngram}, {@code none} and so on. */
    public final String drafterName;

    public final @Nullable ModelRunner draftModel;
    private final Deque<Runnable> closers = new ArrayDeque<>();

    public LoadedModels(Checkpoint checkpoint, EngineOptions options, Backends.Choice choice) {
        this.choice = choice;
        DrafterChoice drafter = DrafterChoice.of(checkpoint.name(), checkpoint.hasMtp(), options);
        DrafterKind kind = drafter.kind();
        boolean merged = drafter.merged();
        Drafter custom = options.drafter().orElse(null);
        drafterName = custom != null ? "custom" : kind + (merged ? "+ngram" : "");
        if (kind == DrafterKind.NGRAM && options.drafterKind() == DrafterKind.AUTO) {
            LOG.info("{} has no MTP head, so drafts come from n-gram lookup", checkpoint.name());
        }
        try {
            Checkpoint second = kind == DrafterKind.MODEL ? openDraftModel(checkpoint, options) : null;
            UnaryOperator<ModelWeights> attach = openHead(drafter, checkpoint.config());
            sizing = new EngineSizes(checkpoint.config(), options, drafter);
            boolean network =
                    custom instanceof ProbabilisticDrafter || (kind != DrafterKind.NGRAM && kind != DrafterKind.NONE);
            int proposed = network ? TreeDrafting.proposedTokens(options.tree(), sizing.draftCandidates(), merged) : 0;
            target = loadTarget(
                    new ModelRunner.Source(checkpoint, second == null ? drafter.file() : null, attach), proposed);
            MemoryLayout secondLayout = sizing.budget().drafter();
            draftModel = second == null || secondLayout == null
                    ? null
                    : loadDrafter(second, sizing.budget().drafterPools(secondLayout, sizing.pools()));
        } catch (RuntimeException e) {
            close();
            throw e;
        }
        int maxNodes = sizing.pools().layout().speculation().nodes() - 1;
        // A bf16 state is rounded after each round, so there the trees decide the tokens.
        TreeDrafting.Settings settings = new TreeDrafting.Settings(
                options.tree(),
                CostPrior.of(choice.device().gpu(), target.weightBytes()),
                options.stateType() == StateType.BF16);
        drafting = switch (custom) {
            case ProbabilisticDrafter own -> TreeDrafting.byCaller(own, target, sizing.draftCandidates(), settings);
            case Drafter own ->
                new CustomDrafting(own, target, maxNodes, checkpoint.config().vocabulary());
            case null ->
                switch (kind) {
                    case MTP -> TreeDrafting.byMtp(target, merged, settings);
                    case DFLASH -> TreeDrafting.byBlocks(target, merged, settings);
                    case MODEL -> TreeDrafting.byModel(Objects.requireNonNull(draftModel), merged, settings);
                    case NGRAM ->
                        TreeDrafting.byLookup(settings, target.limits().rows());
                    case NONE, AUTO -> _ -> {};
                };
        };
    }

    /** Opens a drafter that runs in the target's own program, and returns what adds its weights to the target's. */
    private UnaryOperator<ModelWeights> openHead(DrafterChoice drafter, ModelConfig config) {
        String file = drafter.file();
        if (file == null || drafter.kind() == DrafterKind.MODEL) {
            return weights -> weights;
        }
        if (drafter.kind() == DrafterKind.DFLASH) {
            DflashCheckpoint blocks = Checkpoints.openDflash(file, config);
            closers.push(blocks::close);
            return weights -> weights.with(blocks.weights());
        }
        MtpHead head = Checkpoints.openMtpHead(file, config);
        closers.push(head::close);
        return head::attachTo;
    }

    private Checkpoint openDraftModel(Checkpoint first, EngineOptions options) {
        Checkpoint second = Checkpoints.open(options.draftModel().orElseThrow());
        closers.push(second::close);
        int size = first.config().vocabulary();
        if (second.config().vocabulary() != size) {
            throw new BadInputException("the draft model's vocabulary has "
                    + second.config().vocabulary() + " tokens and the target's " + size + "; they must be the same");
        }
        if (first.tokenizer().isPresent() && second.tokenizer().isPresent()) {
            requireSameTokens(first.tokenizer().get(), second.tokenizer().get());
        }
        return second;
    }

    /** Padding is spelled differently from one file format to another, so ids that either lacks are not compared. */
    private static void requireSameTokens(Tokenizer first, Tokenizer second) {
        for (int token = 0; token < Math.min(first.size(), second.size()); token++) {
            byte[] a = first.bytes(token);
            byte[] b = second.bytes(token);
            if (a.length > 0 && b.length > 0 && !Arrays.equals(a, b)) {
                throw new BadInputException("the draft model's vocabulary differs from the target's at token " + token
                        + "; they must be the same");
            }
        }
    }

    /** Where a row of logits would be a transfer, the device samples. Ranks do so only on demand. */
    private ModelRunner loadTarget(ModelRunner.Source source, int proposed) {
        Limits limits = sizing.limits(sizing.pools());
        boolean onHost = choice.device().sharesHostMemory() || choice.options().tensorParallelSize() > 1;
        return load(source, sizing.pools(), onHost ? limits : limits.sampling(proposed), false);
    }

    private ModelRunner loadDrafter(Checkpoint checkpoint, Pools pools) {
        return load(new ModelRunner.Source(checkpoint), pools, sizing.limits(pools), true);
    }

    private ModelRunner load(ModelRunner.Source source, Pools pools, Limits limits, boolean drafts) {
        ModelRunner runner = ModelRunner.load(
                source, pools, limits, sizing.heads(source.checkpoint(), drafts), sizing.activations(), choice, null);
        closers.push(runner::close);
        return runner;
    }

    @Override
    public void close() {
        while (!closers.isEmpty()) {
            closers.pop().run();
        }
    }
}
