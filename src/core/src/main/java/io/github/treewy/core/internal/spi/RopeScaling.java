package io.github.treewy.core.internal.spi;

/**
 * Slows RoPE's pairs down by a factor: none of those up to {@code rampStart}, all from {@code rampEnd} on, and in
 * proportion between them. That is YaRN, and linear scaling where the ramp lies before the first pair.
 *
 * @param attentionFactor multiplies the rotary part of queries and keys. Kernels ignore it: it is in the norms' weights
 */
public record RopeScaling(double factor, double rampStart, double rampEnd, double attentionFactor) {

    public static final RopeScaling NONE = linear(1);

    public static RopeScaling linear(double factor) {
        return new RopeScaling(factor, -2, -1, 1);
    }

    /** In fp32 and in transformers' order, since a position multiplies any difference. */
    float frequency(int pair, float period) {
        float kept = 1 - Math.clamp((pair - (float) rampStart) / (float) (rampEnd - rampStart), 0, 1);
        return 1 / ((float) factor * period) * (1 - kept) + 1 / period * kept;
    }
}
