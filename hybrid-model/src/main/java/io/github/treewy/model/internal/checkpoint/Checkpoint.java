package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.model.internal.text.ChatTemplate;
import io.github.treewy.model.internal.text.Tokenizer;
import java.util.Optional;
import java.util.Set;

/** An open model. Its weights are mapped until it is closed. */
public interface Checkpoint extends AutoCloseable {
    /** A short name for reports. */
    String name();

    ModelConfig config();

    /** Weights in a layout that no kernel reads are converted on first use. */
    ModelWeights weights();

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
