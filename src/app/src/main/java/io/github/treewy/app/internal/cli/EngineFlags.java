package io.github.treewy.app.internal.cli;

import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.TreePolicy;
import io.github.treewy.core.BadInputException;
import java.util.Optional;
import java.util.OptionalInt;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** The flags of every command that decodes. */
public final class EngineFlags {
    @Option(
            names = "--drafter",
            paramLabel = "auto|mtp|dflash|ngram|model|none",
            description = "Default: auto, which merges the MTP head or draft model with n-gram lookup.")
    private @Nullable DrafterKind drafter;

    @Option(
            names = "--draft-model",
            paramLabel = "MODEL",
            description =
                    "A smaller model with the same vocabulary, a DFlash block drafter, or an MTP head's own GGUF.")
    private @Nullable String draftModel;

    @Option(
            names = "--tree",
            paramLabel = "TREE",
            description = "Widths such as 2,2,2; best:N, the N likeliest nodes; or auto, the default, which grows"
                    + " each tree while it pays (auto:N for up to N nodes, not 15).")
    private @Nullable TreePolicy tree;

    @Option(
            names = "--draft-vocabulary",
            paramLabel = "N",
            description =
                    "The MTP head and a block drafter draft among the special tokens and the N lowest ids. Default: 32768.")
    private @Nullable Integer draftVocabulary;

    @Option(
            names = "--speculative-config",
            paramLabel = "JSON",
            description = "vLLM's names, inline or in a file: method, model, num_speculative_tokens,"
                    + " draft_tree_widths, mamba_state_commit.")
    private @Nullable String speculativeConfig;

    @Option(names = "--context", paramLabel = "N", description = "The most tokens in a sequence, prompt included.")
    private @Nullable Integer context;

    @Mixin
    private final StateFlags state = new StateFlags();

    public OptionalInt context() {
        return context == null ? OptionalInt.empty() : OptionalInt.of(context);
    }

    /** The options that the flags give, for the command to add its own to. */
    public EngineOptions.Builder builder() {
        SpeculativeConfig config =
                speculativeConfig == null ? SpeculativeConfig.EMPTY : SpeculativeConfig.read(speculativeConfig);
        EngineOptions.Builder builder = state.builder();
        either("--drafter", drafter, config.drafter()).ifPresent(builder::drafter);
        either("--draft-model", draftModel, config.model()).ifPresent(builder::draftModel);
        either("--tree", tree, config.tree()).ifPresent(builder::tree);
        either("--commit", state.commit(), config.commit()).ifPresent(builder::commit);
        Optional.ofNullable(draftVocabulary).ifPresent(builder::draftVocabulary);
        context().ifPresent(builder::context);
        return builder;
    }

    private static <T> Optional<T> either(String flag, @Nullable T byFlag, @Nullable T byConfig) {
        if (byFlag != null && byConfig != null && !byFlag.toString().equals(byConfig.toString())) {
            throw new BadInputException(
                    flag + " says " + byFlag + " but --speculative-config says " + byConfig + "; give only one");
        }
        return Optional.ofNullable(byFlag == null ? byConfig : byFlag);
    }
}
