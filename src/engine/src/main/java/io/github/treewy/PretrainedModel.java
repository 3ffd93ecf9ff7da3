package io.github.treewy;

import io.github.treewy.internal.load.EngineSizes;
import io.github.treewy.internal.text.PromptEncoder;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import io.github.treewy.model.internal.checkpoint.SamplingDefaults;
import java.nio.file.Path;

/**
 * A checkpoint without an engine: its tokenizer, its chat template and its limits. Opening one maps the weights and
 * takes no device memory. Threads may share it.
 */
public final class PretrainedModel implements AutoCloseable {
    private final Checkpoint checkpoint;
    private volatile boolean closed;

    private PretrainedModel(Checkpoint checkpoint) {
        this.checkpoint = checkpoint;
    }

    /** Opens a Hugging Face folder or a GGUF file. */
    public static PretrainedModel open(Path model) {
        return new PretrainedModel(Checkpoints.open(model));
    }

    /** The same for a path, or a name such as {@code Qwen/Qwen3.5-0.8B} in the local Hugging Face cache or {@code qwen3.5:4b} in the local Ollama store. */
    public static PretrainedModel open(String model) {
        return new PretrainedModel(Checkpoints.open(model));
    }

    /** A short name for reports. */
    public String name() {
        return checkpoint.name();
    }

    /** The most tokens in a sequence that the model was made for. */
    public int maxContext() {
        return checkpoint.config().maxPositions();
    }

    /**
     * The longest context, up to {@link #maxContext()}, at which one sequence fits in a memory budget under these
     * options.
     */
    public int contextWithin(long bytes, EngineOptions options) {
        return EngineSizes.budgetOf(checkpoint.name(), checkpoint().config(), options, checkpoint.hasMtp())
                .contextWithin(bytes, maxContext());
    }

    /** Without one, the model takes token ids alone. This reads the tokenizer, and so reports a damaged one. */
    public boolean hasTokenizer() {
        return checkpoint().tokenizer().isPresent();
    }

    public boolean hasChatTemplate() {
        return checkpoint().chatTemplate().isPresent();
    }

    /**
     * The sampling that the model's files recommend: {@code generation_config.json}, a GGUF's {@code
     * general.sampling.*}, or an Ollama model's parameters. What they leave out is neutral, so the temperature is 1.
     */
    public Sampling defaultSampling() {
        SamplingDefaults defaults = checkpoint().samplingDefaults();
        return Sampling.builder()
                .temperature(defaults.temperature())
                .topK(defaults.topK())
                .topP(defaults.topP())
                .minP(defaults.minP())
                .presencePenalty(defaults.presencePenalty())
                .frequencyPenalty(defaults.frequencyPenalty())
                .repetitionPenalty(defaults.repetitionPenalty())
                .build();
    }

    /** The token ids that the model would read. A chat is laid out by its template, up to the start of the answer. */
    public int[] encode(Prompt prompt) {
        return PromptEncoder.encode(checkpoint(), prompt).tokens();
    }

    /** The text of some token ids. */
    public String decode(int... tokens) {
        return PromptEncoder.decode(checkpoint(), tokens);
    }

    /** The text that the template makes of a chat, with its control tokens spelled out. */
    public String applyChatTemplate(Prompt.Chat chat) {
        return applyChatTemplate(Conversation.of(chat));
    }

    public String applyChatTemplate(Conversation chat) {
        return PromptEncoder.spell(
                checkpoint(),
                PromptEncoder.encode(checkpoint(), Request.of(chat)).tokens());
    }

    /** How a token is spelled, a control token too. Empty for an id that only pads the vocabulary. */
    public String spelling(int token) {
        return PromptEncoder.spell(checkpoint(), token);
    }

    /** Unmaps the weights. Close the engines that run them first. */
    @Override
    public synchronized void close() {
        if (!closed) {
            closed = true;
            checkpoint.close();
        }
    }

    Checkpoint checkpoint() {
        if (closed) {
            throw new IllegalStateException("this model is closed");
        }
        return checkpoint;
    }
}
