package io.github.treewy.internal.sample;

import io.github.treewy.Sampling;
import java.util.Arrays;
import java.util.BitSet;

/** From logits to probabilities, for the target and the drafter alike. */
public final class Probabilities {
    /** Below this, a temperature is greedy in all but name, and dividing by it could overflow. */
    private static final double COLDEST = 1e-6;

    private Probabilities() {}

    public static boolean isGreedy(Sampling sampling) {
        return sampling.temperature() < COLDEST || sampling.topK() == 1;
    }

    public static boolean truncates(Sampling sampling) {
        return sampling.topK() > 0 || sampling.topP() < 1 || sampling.minP() > 0;
    }

    public static boolean penalises(Sampling sampling) {
        return sampling.presencePenalty() != 0
                || sampling.frequencyPenalty() != 0
                || sampling.repetitionPenalty() != 1
                || !sampling.logitBias().isEmpty();
    }

    /** Applies the bias and the penalties in place, for a text of {@code length} tokens of which the prompt is the start. */
    public static void penalise(float[] logits, Sampling sampling, int[] tokens, int promptLength, int length) {
        if (!penalises(sampling)) {
            return;
        }
        sampling.logitBias().forEach((id, bias) -> logits[id] += bias.floatValue());
        double factor = sampling.repetitionPenalty();
        BitSet seen = new BitSet(logits.length);
        Arrays.stream(tokens, 0, length).forEach(seen::set);
        seen.stream().forEach(id -> logits[id] = (float) (logits[id] > 0 ? logits[id] / factor : logits[id] * factor));
        seen.clear();
        for (int at = promptLength; at < length; at++) {
            int id = tokens[at];
            logits[id] -= (float) (sampling.frequencyPenalty() + (seen.get(id) ? 0 : sampling.presencePenalty()));
            seen.set(id);
        }
    }

    /** The first of the largest. */
    public static int argmax(float[] logits) {
        int best = 0;
        for (int id = 1; id < logits.length; id++) {
            if (logits[id] > logits[best]) {
                best = id;
            }
        }
        return best;
    }

    /** Fills {@code into} after temperature, top-k, top-p and min-p. Tokens that tie at a cut are all kept. */
    public static void fill(float[] logits, Sampling sampling, double[] into) {
        double largest = logits[argmax(logits)];
        for (int id = 0; id < logits.length; id++) {
            into[id] = Math.exp((logits[id] - largest) / sampling.temperature());
        }
        if (sampling.topK() > 0 && sampling.topK() < into.length) {
            dropBelow(into, kthLargest(into, sampling.topK()));
        }
        if (sampling.topP() < 1) {
            dropBelow(into, nucleusFloor(into, sampling.topP()));
        }
        dropBelow(into, sampling.minP());
        normalise(into);
    }

    /** Scales weights to sum to 1, and returns what they summed to. Weights that sum to 0 are left alone. */
    public static double normalise(double[] weights) {
        double total = sum(weights);
        for (int id = 0; id < weights.length && total > 0; id++) {
            weights[id] /= total;
        }
        return total;
    }

    private static double sum(double[] weights) {
        double total = 0;
        for (double weight : weights) {
            total += weight;
        }
        return total;
    }

    private static void dropBelow(double[] weights, double floor) {
        for (int id = 0; id < weights.length && floor > 0; id++) {
            if (weights[id] < floor) {
                weights[id] = 0;
            }
        }
    }

    /** The largest weight is 1, so a falling floor finds the top without sorting the whole vocabulary. */
    private static double kthLargest(double[] weights, int k) {
        for (double floor = 0x1p-6; ; floor *= floor) {
            double[] top = ascendingFrom(weights, floor);
            if (top.length >= k) {
                return top[top.length - k];
            }
        }
    }

    private static double nucleusFloor(double[] weights, double share) {
        double total = sum(weights);
        // All weights below this add up to less than what is cut, so none of them is in the nucleus.
        double[] top = ascendingFrom(weights, Math.min(1, (1 - share) * total / weights.length));
        double reached = 0;
        int at = top.length;
        do {
            reached += top[--at];
        } while (at > 0 && reached < share * total);
        return top[at];
    }

    private static double[] ascendingFrom(double[] weights, double floor) {
        int count = 0;
        for (double weight : weights) {
            count += weight >= floor ? 1 : 0;
        }
        double[] top = new double[count];
        for (int id = 0; count > 0; id++) {
            if (weights[id] >= floor) {
                top[--count] = weights[id];
            }
        }
        Arrays.sort(top);
        return top;
    }
}
