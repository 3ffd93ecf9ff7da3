package io.github.treewy.tests.engine;

import io.github.treewy.Draft;
import io.github.treewy.EngineOptions;
import io.github.treewy.Sampling;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.internal.verify.DraftVerifier;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/** Every continuation of a few tokens with its probability, by enumeration and by the definitions of the filters. */
final class ExactDistribution {
    /** The next token's distribution after each shorter continuation. */
    final Map<List<Integer>, double[]> next = new HashMap<>();

    private final Map<List<Integer>, Double> outcomes = new HashMap<>();
    private final int[] prompt;
    private final Sampling sampling;

    ExactDistribution(Checkpoint model, EngineOptions options, int[] prompt, Sampling sampling, int length) {
        this.prompt = prompt;
        this.sampling = sampling;
        try (DraftVerifier verifier = new DraftVerifier(model, options, Backends.choose(options.backend()))) {
            enumerate(verifier, List.of(), 1, length);
        }
    }

    private void enumerate(DraftVerifier verifier, List<Integer> text, double probability, int length) {
        if (text.size() == length) {
            outcomes.put(text, probability);
            return;
        }
        int[] all = IntStream.concat(Arrays.stream(prompt), text.stream().mapToInt(Integer::intValue))
                .toArray();
        double[] p = filtered(verifier.verify(all, Draft.none()).logits()[0], all, text);
        next.put(text, p);
        for (int token = 0; token < p.length; token++) {
            if (p[token] > 0) {
                List<Integer> longer = new ArrayList<>(text);
                longer.add(token);
                enumerate(verifier, longer, probability * p[token], length);
            }
        }
    }

    private double[] filtered(float[] logits, int[] all, List<Integer> generated) {
        double[] weights = new double[logits.length];
        for (int token = 0; token < logits.length; token++) {
            int id = token;
            double logit = logits[token];
            if (Arrays.stream(all).anyMatch(seen -> seen == id)) {
                logit = logit > 0 ? logit / sampling.repetitionPenalty() : logit * sampling.repetitionPenalty();
            }
            int count = Collections.frequency(generated, token);
            logit -= count * sampling.frequencyPenalty() + Math.min(1, count) * sampling.presencePenalty();
            weights[token] = Math.exp(logit / sampling.temperature());
        }
        List<Integer> order = IntStream.range(0, logits.length)
                .boxed()
                .sorted(Comparator.comparingDouble(token -> -weights[token]))
                .limit(sampling.topK() == 0 ? logits.length : sampling.topK())
                .toList();
        double total = order.stream().mapToDouble(token -> weights[token]).sum();
        double[] kept = new double[logits.length];
        double sum = 0;
        for (int token : order) {
            if (sum < sampling.topP() * total && weights[token] >= sampling.minP() * weights[order.getFirst()]) {
                kept[token] = weights[token];
                sum += weights[token];
            }
        }
        double scale = sum;
        return Arrays.stream(kept).map(weight -> weight / scale).toArray();
    }

    /**
     * Pearson's chi-square as a standard normal score (Wilson and Hilferty), with rare outcomes pooled. Infinite if an
     * impossible outcome occurred.
     */
    double misfit(List<List<Integer>> samples) {
        Map<List<Integer>, Integer> counts = new HashMap<>();
        samples.forEach(sample -> counts.merge(sample, 1, Integer::sum));
        if (!outcomes.keySet().containsAll(counts.keySet())) {
            return Double.POSITIVE_INFINITY;
        }
        double statistic = 0;
        int cells = 0;
        double rareExpected = 0;
        double rareSeen = 0;
        for (Map.Entry<List<Integer>, Double> outcome : outcomes.entrySet()) {
            double expected = outcome.getValue() * samples.size();
            int seen = counts.getOrDefault(outcome.getKey(), 0);
            if (expected < 5) {
                rareExpected += expected;
                rareSeen += seen;
            } else {
                statistic += Math.pow(seen - expected, 2) / expected;
                cells++;
            }
        }
        if (rareExpected > 0) {
            statistic += Math.pow(rareSeen - rareExpected, 2) / rareExpected;
            cells++;
        }
        if (cells < 15) {
            throw new AssertionError("only " + cells + " cells: the distribution is too sharp to test anything");
        }
        double variance = 2.0 / (9 * (cells - 1));
        return (Math.cbrt(statistic / (cells - 1)) - 1 + variance) / Math.sqrt(variance);
    }
}
