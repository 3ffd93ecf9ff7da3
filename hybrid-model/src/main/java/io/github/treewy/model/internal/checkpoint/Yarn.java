package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.RopeScaling;

/**
 * YaRN (Peng et al., 2023) as transformers computes it. Pairs that turn more than {@code betaFast} times within the
 * original context keep their speed, and those that turn less than {@code betaSlow} times slow down by the factor.
 *
 * @param truncate whether the ramp between them begins and ends at whole pairs
 */
record Yarn(
        double factor,
        int originalContext,
        double betaFast,
        double betaSlow,
        boolean truncate,
        double attentionFactor) {

    static final double MAX_FACTOR = 1e6;

    /** The paper's attention factor has a weight of 1. */
    static double attentionFactor(double factor, double weight) {
        return factor <= 1 ? 1 : 0.1 * weight * Math.log(factor) + 1;
    }

    RopeScaling scaling(int rotaryDim, double theta) {
        double start = pairThatTurns(betaFast, rotaryDim, theta);
        double end = pairThatTurns(betaSlow, rotaryDim, theta);
        if (!Double.isFinite(start) || !Double.isFinite(end)) {
            throw new BadInputException("YaRN cannot scale a RoPE with theta " + theta);
        }
        start = Math.max(truncate ? Math.floor(start) : start, 0);
        end = Math.min(truncate ? Math.ceil(end) : end, rotaryDim - 1);
        return new RopeScaling(factor, start, start == end ? end + 0.001 : end, attentionFactor);
    }

    private double pairThatTurns(double times, int rotaryDim, double theta) {
        return rotaryDim * Math.log(originalContext / (times * 2 * Math.PI)) / (2 * Math.log(theta));
    }

    /** Qwen's instructions leave the declared context as it was. */
    int context(int declared) {
        return Math.max(declared, (int) (originalContext * factor));
    }
}
