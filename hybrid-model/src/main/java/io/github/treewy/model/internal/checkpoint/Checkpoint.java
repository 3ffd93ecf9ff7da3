package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.model.internal.text.ChatTemplate;
import io.github.treewy.model.internal.text.Tokenizer;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** An open model. Its weights are mapped until it is closed. */
public interface Checkpoint extends AutoCloseable {
    /** A short name for reports. */
    String name();

    ModelConfig config();

    /** Weights in a layout that no kernel reads are converted on first use. */
    ModelWeights weights();

    /** The weights with nothing converted, for one who needs only their sizes or a part of them. */
    default Outline outline() {
        return new Outline(weights(), new PendingWeights());
    }

    /** Where another process can open it; empty if it has no files. */
    default Optional<Location> location() {
        return Optional.empty();
    }

    /** Of the {@code weights}, those that are {@code pending} cannot be read. */
    record Outline(ModelWeights weights, PendingWeights pending) {}

    /** Absolute paths: of the model, and of its MTP head if that has a file of its own. */
    record Location(String model, @Nullable String mtpHead) {}

    /** Whether the weights have an MTP head. This converts nothing. */
    default boolean hasMtp() {
        return weights().mtp() != null;
    }

    /** Empty for a checkpoint that comes without one, which then takes token ids alone. Read on first use. */
    Optional<Tokenizer> tokenizer();

    /** Read on first use. */
    Optional<ChatTemplate> chatTemplate();

    /** The tokens that end a generation. */
    Set<Integer> stopTokens();

    /** Read on each use. */
    default SamplingDefaults samplingDefaults() {
        return SamplingDefaults.NEUTRAL;
    }

    @Override
    void close();
}
