package io.github.treewy.app.internal.serve;

import io.github.treewy.PretrainedModel;
import io.github.treewy.Sampling;
import io.github.treewy.app.internal.cli.UserText;
import io.github.treewy.core.BadInputException;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The flags for what a request leaves unsaid. */
final class DefaultFlags {
    @Option(
            names = "--generation-config",
            paramLabel = "auto|vllm",
            description = "Sampling defaults: auto, the default, takes the model's own; vllm or none keeps OpenAI's.")
    private String generationConfig = "auto";

    @Option(
            names = "--reasoning-parser",
            paramLabel = "qwen3",
            description = "Send every chat's thoughts as reasoning_content, not as content.")
    private @Nullable String reasoningParser;

    Call.Defaults defaults(PretrainedModel model) {
        if (reasoningParser != null && !reasoningParser.equals("qwen3")) {
            throw new BadInputException(
                    "--reasoning-parser must be qwen3, not '" + UserText.quote(reasoningParser) + "'");
        }
        Sampling sampling = switch (generationConfig) {
            case "auto" -> model.defaultSampling();
            case "vllm", "none" -> Call.Defaults.OPENAI.sampling();
            default ->
                throw new BadInputException("--generation-config must be auto, vllm or none, not '"
                        + UserText.quote(generationConfig) + "'");
        };
        return new Call.Defaults(sampling, reasoningParser != null);
    }

    /** By the names of a request's parameters. */
    static String describe(Sampling sampling) {
        return "temperature " + sampling.temperature() + ", top_k " + sampling.topK() + ", top_p " + sampling.topP()
                + ", min_p " + sampling.minP()
                + ", presence_penalty " + sampling.presencePenalty() + ", frequency_penalty "
                + sampling.frequencyPenalty()
                + ", repetition_penalty " + sampling.repetitionPenalty();
    }
}
