package io.github.treewy.tests.conformance;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import io.github.treewy.core.internal.spi.Draw;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.internal.sample.Noise;
import java.util.Arrays;

/** A row of logits with its draw, and what a sort in fp64 and the host's noise make of them. */
record SampledRow(String name, float[] logits, Draw draw) {
    /** Relative. An exponent of up to 32 is rounded to fp32 a few times. */
    private static final double TOLERANCE = 1e-5;

    /** Its logits in descending order. */
    static float[] descending(float[] logits) {
        float[] sorted = logits.clone();
        Arrays.sort(sorted);
        float[] reversed = new float[sorted.length];
        for (int i = 0; i < sorted.length; i++) {
            reversed[i] = sorted[sorted.length - 1 - i];
        }
        return reversed;
    }

    /** The weights after all cuts, with this top-p. */
    double[] weights(double topP) {
        float[] sorted = descending(logits);
        float floor = sorted[(draw.topK() == 0 ? sorted.length : Math.min(draw.topK(), sorted.length)) - 1];
        if (topP < 1) {
            double total = 0;
            for (float logit : sorted) {
                total += logit >= floor ? weight(logit, sorted[0]) : 0;
            }
            int last = 0;
            for (double reached = 1; reached < topP * total; ) {
                reached += weight(sorted[++last], sorted[0]);
            }
            floor = sorted[last];
        }
        double[] weights = new double[logits.length];
        for (int token = 0; token < weights.length; token++) {
            double weight = weight(logits[token], sorted[0]);
            weights[token] = logits[token] >= floor && weight >= draw.minP() ? weight : 0;
        }
        return weights;
    }

    private double weight(float logit, double largest) {
        double depth = (largest - logit) / draw.temperature();
        return depth < Op.Sample.REACH ? Math.exp(-depth) : 0;
    }

    /** The same, with the tokens on both sides of its cut as the proposal, so that a cut that is off by one shows. */
    SampledRow probingTheCut(int tokens) {
        double[] weights = weights(draw.topP());
        int kept = (int) Arrays.stream(weights).filter(weight -> weight > 0).count();
        int[] order = Maths.largest(Maths.row(logits, 0, logits.length), logits.length);
        int from = Math.max(0, kept - tokens / 2);
        int[] proposal = Arrays.copyOfRange(order, from, Math.min(order.length, from + tokens));
        return new SampledRow(
                name + ", probed",
                logits,
                new Draw(draw.temperature(), draw.topK(), draw.topP(), draw.minP(), draw.stream(), proposal));
    }

    /** Checks the results of {@link Op.Sample}. */
    void check(float[] results) {
        double[] weights = weights(draw.topP());
        if (draw.topP() < 1) {
            assertThat(weights(draw.topP() - 3e-7))
                    .as("%s: the case must not be one that fp32's rounding decides", name)
                    .isEqualTo(weights(draw.topP() + 3e-7));
        }
        int[] proposal = draw.proposal();
        for (int i = 0; i < proposal.length; i++) {
            close("proposed token " + i, results[Op.Sample.PROPOSAL_WEIGHTS + i], weights[proposal[i]]);
            weights[proposal[i]] = 0;
        }
        int winner = -1;
        double best = 0;
        for (int token = 0; token < weights.length; token++) {
            double score = Noise.raceScore(weights[token], draw.stream(), token);
            if (score > best) {
                best = score;
                winner = token;
            }
        }
        close(
                "the weight outside",
                results[Op.Sample.OUTSIDE_WEIGHT],
                Arrays.stream(weights).sum());
        assertThat(results[Op.Sample.WINNER]).as("%s: the winner", name).isEqualTo((float) winner);
        close("the winner's weight", results[Op.Sample.WINNER_WEIGHT], winner < 0 ? 0 : weights[winner]);
    }

    private void close(String what, double actual, double expected) {
        assertThat(actual).as("%s: %s", name, what).isCloseTo(expected, within(TOLERANCE * expected));
    }
}
