package io.github.treewy.internal.sample;

import java.util.Arrays;

/**
 * What a device returns of a sampled row. Rejecting a child scales all tokens outside the proposal alike, so of these
 * only the one that wins their race can be drawn, and the others matter by their total weight alone.
 *
 * @param winner that token, or -1 if none has weight
 * @param outsideWeight of all tokens outside the proposal, the winner included
 * @param proposalWeights in the proposal's order
 */
public record Shortlist(int winner, float winnerWeight, float outsideWeight, float[] proposalWeights) {
    /** Whether it has a token to draw, and only numbers that a sound device can give. */
    public boolean isSound(int vocabulary) {
        boolean sound =
                winner >= -1 && winner < vocabulary && (winner >= 0) == (winnerWeight > 0) && outsideWeight >= 0;
        double total = winnerWeight;
        for (float weight : proposalWeights) {
            sound &= weight >= 0;
            total += weight;
        }
        return sound && total > 0 && Double.isFinite(total + outsideWeight);
    }

    /** The target's distribution, as far as {@link Sampler} needs it. */
    public Distribution distribution(Proposal proposal) {
        int[] proposed = proposal.tokens();
        int[] tokens = Arrays.copyOf(proposed, proposed.length + (winner < 0 ? 0 : 1));
        Arrays.fill(tokens, proposed.length, tokens.length, winner);
        Arrays.sort(tokens);
        double[] p = new double[tokens.length + 1];
        Distribution distribution = new Distribution(tokens, p);
        for (int i = 0; i < proposed.length; i++) {
            p[distribution.indexOf(proposed[i])] = proposalWeights[i];
        }
        if (winner >= 0) {
            p[distribution.indexOf(winner)] = winnerWeight;
            p[tokens.length] = Math.max(0, (double) outsideWeight - winnerWeight);
        }
        Probabilities.normalise(p);
        return distribution;
    }
}
