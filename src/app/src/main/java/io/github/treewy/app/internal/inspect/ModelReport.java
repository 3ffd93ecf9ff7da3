package io.github.treewy.app.internal.inspect;

import io.github.treewy.EngineOptions;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.state.Speculation;
import io.github.treewy.model.internal.checkpoint.Inspection;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import io.github.treewy.model.internal.checkpoint.SamplingDefaults;
import io.github.treewy.model.internal.stack.MemoryLayout;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The JSON of {@code treewy inspect}. {@link Inspection} explains the fields that it shares.
 *
 * @param sizes null if the config cannot be read
 * @param memory null if the model would be refused
 */
public record ModelReport(
        String model,
        String path,
        String format,
        String architecture,
        @Nullable Sizes sizes,
        List<Inspection.Weights> weights,
        @Nullable String mtpHead,
        boolean headOnly,
        boolean tokenizer,
        boolean chatTemplate,
        @Nullable SamplingDefaults sampling,
        @Nullable Memory memory,
        List<String> refusals) {

    private static final int CONTEXT = 8192;

    /** {@code ropeFactor} is 1 without RoPE scaling. */
    public record Sizes(
            int deltaLayers,
            int attentionLayers,
            int hidden,
            int vocabulary,
            int experts,
            int activeExperts,
            int context,
            double ropeFactor) {}

    /**
     * With the default state type, and without activations or drafts.
     *
     * @param convertedBytes the part of the weights that loading makes a copy of
     * @param kvBytesPerToken with the MTP head's
     * @param totalBytes the weights and one sequence of {@code context} tokens
     */
    public record Memory(
            long weightBytes,
            long convertedBytes,
            long stateBytes,
            long kvBytesPerToken,
            int context,
            long totalBytes) {}

    static ModelReport of(Inspection found) {
        ModelConfig config = found.config();
        return new ModelReport(
                found.name(),
                found.path().toString(),
                found.format(),
                found.architecture(),
                config == null ? null : sizes(found, config),
                found.weights(),
                found.mtpHead(),
                found.headOnly(),
                found.tokenizer(),
                found.chatTemplate(),
                found.sampling(),
                config == null || found.headOnly() || !found.refusals().isEmpty() ? null : memory(found, config),
                found.refusals());
    }

    private static Sizes sizes(Inspection found, ModelConfig config) {
        return new Sizes(
                config.deltaLayers(),
                config.attentionLayers(),
                config.hidden(),
                config.vocabulary(),
                found.experts(),
                found.activeExperts(),
                config.maxPositions(),
                config.attention().ropeScaling().factor());
    }

    private static Memory memory(Inspection found, ModelConfig config) {
        EngineOptions options = EngineOptions.defaults();
        MemoryLayout layout = new MemoryLayout(
                config, new Speculation(options.commit(), 1, 1), options.stateType(), found.mtpHead() != null);
        long weights =
                found.weights().stream().mapToLong(Inspection.Weights::bytes).sum();
        long converted = found.weights().stream()
                .filter(Inspection.Weights::converted)
                .mapToLong(Inspection.Weights::bytes)
                .sum();
        long kv = layout.pagesFor(1) * layout.pageBytes() / AttentionShape.PAGE_TOKENS;
        int context = Math.min(CONTEXT, config.maxPositions());
        return new Memory(
                weights,
                converted,
                layout.recurrentBytes(),
                kv,
                context,
                weights + layout.recurrentBytes() + kv * context);
    }
}
