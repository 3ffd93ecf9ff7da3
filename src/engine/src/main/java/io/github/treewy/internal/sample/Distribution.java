package io.github.treewy.internal.sample;

import io.github.treewy.Sampling;
import java.util.Arrays;
import java.util.PriorityQueue;

/**
 * The tokens that sampling may pick, in ascending order, and their probabilities. One more probability may follow: that
 * of all unlisted tokens, which are known to lose the race.
 */
public record Distribution(int[] tokens, double[] probabilities) {
    /** From the logits of some tokens in ascending order, among which are all that top-k keeps. */
    public static Distribution of(int[] tokens, float[] logits, Sampling sampling) {
        double[] probabilities = new double[tokens.length];
        Probabilities.fill(logits, sampling, probabilities);
        return new Distribution(tokens, probabilities);
    }

    /** From a whole row, of which it takes the exponential of as little as it can. */
    public static Distribution of(float[] logits, Sampling sampling) {
        float floor = -Float.MAX_VALUE; // above the tokens that a grammar has masked
        if (sampling.topK() > 0 && sampling.topK() < logits.length) {
            floor = Math.max(floor, kthLargest(logits, sampling.topK()));
        }
        int count = 0;
        for (float logit : logits) {
            count += logit >= floor ? 1 : 0;
        }
        int[] tokens = new int[count];
        float[] kept = new float[count];
        for (int id = 0, at = 0; at < count; id++) {
            if (logits[id] >= floor) {
                tokens[at] = id;
                kept[at++] = logits[id];
            }
        }
        return of(tokens, kept, sampling);
    }

    private static float kthLargest(float[] logits, int k) {
        PriorityQueue<Float> largest = new PriorityQueue<>();
        float floor = Float.NEGATIVE_INFINITY;
        for (float logit : logits) {
            if (logit > floor) {
                largest.add(logit);
                if (largest.size() > k) {
                    largest.remove();
                    floor = largest.element();
                }
            }
        }
        return largest.size() == k ? largest.element() : floor;
    }

    /** Negative for a token that is not among them. */
    int indexOf(int token) {
        return Arrays.binarySearch(tokens, token);
    }
}
