package io.github.treewy;

import io.github.treewy.core.Activations;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.StateType;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** How an engine runs its model. Immutable. */
public final class EngineOptions {
    private static final int MAX_SEQUENCES = 4096;

    private final BackendOptions backend;
    private final CommitStrategy commit;
    private final StateType stateType;
    private final Optional<Activations> activations;
    private final TreePolicy tree;
    private final DrafterKind drafterKind;
    private final @Nullable Drafter drafter;
    private final @Nullable String draftModel;
    private final int draftVocabulary;
    private final OptionalInt context;
    private final int maxSequences;
    private final OptionalLong memory;
    private final int prefillChunk;
    private final boolean prefixCache;

    private EngineOptions(Builder builder) {
        backend = builder.backend;
        commit = builder.commit;
        stateType = builder.stateType;
        activations = builder.activations;
        tree = builder.tree;
        drafterKind = builder.drafterKind;
        drafter = builder.drafter;
        draftModel = builder.draftModel;
        draftVocabulary = builder.draftVocabulary;
        context = builder.context;
        maxSequences = builder.maxSequences;
        memory = builder.memory;
        prefillChunk = builder.prefillChunk;
        prefixCache = builder.prefixCache;
        requireWithin("the draft vocabulary", draftVocabulary, Integer.MAX_VALUE);
        requireWithin("the context", context.orElse(1), Integer.MAX_VALUE);
        requireWithin("max sequences", maxSequences, MAX_SEQUENCES);
        requireWithin("the memory budget", memory.orElse(1), Long.MAX_VALUE);
        requireWithin("the prefill chunk", prefillChunk, DraftTree.MAX_NODES);
        if (drafter != null) {
            requireWithin("a drafter's maxNodes()", drafter.maxNodes(), DraftTree.MAX_NODES - 1);
        }
        if (drafterKind == DrafterKind.MODEL && draftModel == null) {
            throw new BadInputException("the model drafter needs a draft model (--draft-model)");
        }
        if (draftModel != null && (drafterKind == DrafterKind.NGRAM || drafterKind == DrafterKind.NONE)) {
            throw new BadInputException(
                    "a draft model needs the drafter model, mtp, dflash or auto, not " + drafterKind);
        }
    }

    private static void requireWithin(String name, long value, long limit) {
        if (value < 1 || value > limit) {
            throw new BadInputException(
                    name + " must be " + (value < 1 ? "1 or more" : "at most " + limit) + ", not " + value);
        }
    }

    public static EngineOptions defaults() {
        return builder().build();
    }

    public static Builder builder() {
        return new Builder();
    }

    public BackendOptions backend() {
        return backend;
    }

    public CommitStrategy commit() {
        return commit;
    }

    public StateType stateType() {
        return stateType;
    }

    /** Empty for the default; see {@link Builder#activations}. */
    public Optional<Activations> activations() {
        return activations;
    }

    public TreePolicy tree() {
        return tree;
    }

    public DrafterKind drafterKind() {
        return drafterKind;
    }

    public Optional<Drafter> drafter() {
        return Optional.ofNullable(drafter);
    }

    public Optional<String> draftModel() {
        return Optional.ofNullable(draftModel);
    }

    public int draftVocabulary() {
        return draftVocabulary;
    }

    public OptionalInt context() {
        return context;
    }

    public int maxSequences() {
        return maxSequences;
    }

    public OptionalLong memory() {
        return memory;
    }

    public int prefillChunk() {
        return prefillChunk;
    }

    public boolean prefixCache() {
        return prefixCache;
    }

    /** Collects the options; {@link #build} checks them. */
    public static final class Builder {
        private BackendOptions backend = BackendOptions.auto();
        private CommitStrategy commit = CommitStrategy.RECONSTRUCT;
        private StateType stateType = StateType.F32;
        private Optional<Activations> activations = Optional.empty();
        private TreePolicy tree = TreePolicy.auto();
        private DrafterKind drafterKind = DrafterKind.AUTO;
        private @Nullable Drafter drafter;
        private @Nullable String draftModel;
        private int draftVocabulary = 32_768;
        private OptionalInt context = OptionalInt.empty();
        private int maxSequences = 1;
        private OptionalLong memory = OptionalLong.empty();
        private int prefillChunk = 128;
        private boolean prefixCache = true;

        private Builder() {}

        public Builder backend(BackendOptions backend) {
            this.backend = backend;
            return this;
        }

        public Builder commit(CommitStrategy commit) {
            this.commit = commit;
            return this;
        }

        /** How recurrent states and KV are stored. The default is fp32. */
        public Builder stateType(StateType stateType) {
            this.stateType = stateType;
            return this;
        }

        /**
         * The default is {@link Activations#INT16} for generating, and {@link Activations#F32} for {@link
         * TreeWy#verify}.
         */
        public Builder activations(Activations activations) {
            this.activations = Optional.of(activations);
            return this;
        }

        /** The shape of the built-in drafters' trees. The default is {@link TreePolicy#auto()}. */
        public Builder tree(TreePolicy tree) {
            this.tree = tree;
            return this;
        }

        public Builder drafter(DrafterKind kind) {
            drafterKind = kind;
            drafter = null;
            return this;
        }

        /** Your own drafter, in place of the built-in ones. It shapes its trees itself, unless it is a {@link ProbabilisticDrafter}. */
        public Builder drafter(Drafter drafter) {
            this.drafter = drafter;
            return this;
        }

        /** A smaller model with the same vocabulary, or an MTP head's own GGUF, named as in {@link TreeWy#open(String, EngineOptions)}. */
        public Builder draftModel(String draftModel) {
            this.draftModel = draftModel;
            return this;
        }

        /**
         * The MTP head drafts among the special tokens and this many lowest ids, by default 32,768. It changes only
         * acceptance.
         */
        public Builder draftVocabulary(int draftVocabulary) {
            this.draftVocabulary = draftVocabulary;
            return this;
        }

        /**
         * The most tokens in a sequence, prompt included. The default is the model's limit, capped at what one sequence
         * can hold in the memory budget, or at 8,192 without a budget.
         */
        public Builder context(int context) {
            this.context = OptionalInt.of(context);
            return this;
        }

        /** How many sequences may run at once, memory allowing. The default is 1. */
        public Builder maxSequences(int maxSequences) {
            this.maxSequences = maxSequences;
            return this;
        }

        /** Bytes for all states, node rows and KV. The default is room for every sequence at the full context. */
        public Builder memory(long bytes) {
            memory = OptionalLong.of(bytes);
            return this;
        }

        /** The most prompt tokens of one sequence in a step. The default is 128. */
        public Builder prefillChunk(int prefillChunk) {
            this.prefillChunk = prefillChunk;
            return this;
        }

        /** Whether spare memory keeps states of prompts, for later ones that begin alike. On by default. */
        public Builder prefixCache(boolean prefixCache) {
            this.prefixCache = prefixCache;
            return this;
        }

        public EngineOptions build() {
            return new EngineOptions(this);
        }
    }
}
