package io.github.treewy.internal.sample;

import java.util.Arrays;

/** The exact ways to pick a position's token from the target's distribution p. */
public final class Sampler {
    private static final double LN_2 = Math.log(2);

    private Sampler() {}

    /** A sample of p that depends on the seed and the position alone, so no draft can change it. */
    public static int sample(Distribution distribution, Noise noise, int position) {
        long stream = noise.stream(position, Noise.Purpose.TARGET);
        int[] tokens = distribution.tokens();
        double[] p = distribution.probabilities();
        int best = 0;
        double bestScore = 0;
        for (int i = 0; i < tokens.length; i++) {
            // -log(u) >= 1 - u, which rules out nearly every token without a logarithm.
            if (p[i] > 0 && p[i] > bestScore * (1 - Noise.uniform(stream, tokens[i]))) {
                double score = Noise.raceScore(p[i], stream, tokens[i]);
                if (score > bestScore) {
                    best = i;
                    bestScore = score;
                }
            }
        }
        return tokens[best];
    }

    /** The same sample where nothing is cut off. The race is run on logarithms, so it needs no probabilities. */
    public static int sample(float[] logits, double temperature, Noise noise, int position) {
        long stream = noise.stream(position, Noise.Purpose.TARGET);
        double inverse = 1 / temperature;
        int best = 0;
        double bestScore = Double.NEGATIVE_INFINITY;
        for (int token = 0; token < logits.length; token++) {
            double u = Noise.uniform(stream, token);
            if (logits[token] * inverse - LN_2 * Math.getExponent(1 - u) > bestScore) {
                double score = logits[token] * inverse - Math.log(-Math.log(u));
                if (score > bestScore) {
                    best = token;
                    bestScore = score;
                }
            }
        }
        return best;
    }

    /**
     * Multi-draft rejection sampling. Each child in turn is accepted with probability {@code min(1, p / q)}. After a
     * rejection p becomes the normalised {@code max(p - q, 0)}, and the child leaves q. If all fail, what is left of p is
     * sampled. Overwrites p.
     */
    public static int sampleAmong(
            Distribution distribution, Proposal proposal, int children, Noise noise, int position) {
        long stream = noise.stream(position, Noise.Purpose.ACCEPT);
        int[] tokens = proposal.tokens();
        double[] p = distribution.probabilities();
        double[] q = Arrays.copyOf(proposal.probabilities(), tokens.length);
        for (int child = 0; child < children; child++) {
            Probabilities.normalise(q);
            int own = distribution.indexOf(tokens[child]);
            if (own >= 0 && Noise.uniform(stream, child) * q[child] < p[own]) {
                return tokens[child];
            }
            for (int i = child; i < tokens.length; i++) {
                int at = distribution.indexOf(tokens[i]);
                if (at >= 0) {
                    p[at] = Math.max(0, p[at] - q[i]);
                }
            }
            if (Probabilities.normalise(p) == 0) {
                return tokens[child]; // p equalled q, and only rounding rejected the child
            }
            q[child] = 0;
        }
        return sample(distribution, noise, position);
    }
}
