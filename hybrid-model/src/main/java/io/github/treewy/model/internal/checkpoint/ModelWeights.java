package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.internal.spi.Weight;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A checkpoint's tensors in one form, whatever the file format, with every shape checked against the config. Norm
 * weights are the factors themselves: 1 is already added where the model adds it.
 *
 * @param head equal to {@code embedding} where the two are tied
 */
public record ModelWeights(
        Weight embedding,
        List<Block> blocks,
        float[] finalNorm,
        Weight head,
        @Nullable Mtp mtp,
        @Nullable Dflash dflash) {
    public ModelWeights(Weight embedding, List<Block> blocks, float[] finalNorm, Weight head, @Nullable Mtp mtp) {
        this(embedding, blocks, finalNorm, head, mtp, null);
    }

    public ModelWeights with(Dflash drafter) {
        return new ModelWeights(embedding, blocks, finalNorm, head, mtp, drafter);
    }

    /** {@code x += mixer(norm(x)); x += mlp(norm(x))}. */
    public record Block(float[] mixerNorm, Mixer mixer, float[] mlpNorm, Mlp mlp) {}

    /** What mixes tokens. */
    public sealed interface Mixer {}

    /**
     * Gated DeltaNet.
     *
     * @param convolution {@code [channels][width]}, the oldest tap first
     * @param decayRate {@code -exp(A_log)}
     */
    public record GatedDelta(
            Weight qkv,
            Weight z,
            Weight a,
            Weight b,
            float[] convolution,
            float[] decayRate,
            float[] decayBias,
            float[] norm,
            Weight out)
            implements Mixer {}

    /** {@code queryAndGate} gives each head its query, and then its gate if it has one. */
    public record Attention(Weight queryAndGate, Weight k, Weight v, float[] queryNorm, float[] keyNorm, Weight out)
            implements Mixer {}

    /** What mixes channels. */
    public sealed interface Mlp {}

    /** SwiGLU. */
    public record Dense(Weight gate, Weight up, Weight down) implements Mlp {}

    /** Routed experts, a weight each in the three lists, and a shared expert with its one-row gate. */
    public record Sparse(
            Weight router,
            List<Weight> gates,
            List<Weight> ups,
            List<Weight> downs,
            int active,
            boolean renormalise,
            Dense shared,
            Weight sharedGate)
            implements Mlp {}

    /** The multi-token prediction head. {@code fc} takes the normed embedding, then the normed hidden state. */
    public record Mtp(float[] embeddingNorm, float[] hiddenNorm, Weight fc, Block block, float[] norm) {}

    /**
     * A block drafter; see {@link DflashConfig}.
     *
     * @param fc takes the target's hidden states, side by side
     * @param embedding null where it uses the target's, and so for {@code head}
     */
    public record Dflash(
            Weight fc,
            float[] contextNorm,
            List<Block> blocks,
            float[] norm,
            @Nullable Weight embedding,
            @Nullable Weight head) {}
}
