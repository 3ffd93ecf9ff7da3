package io.github.treewy.lab.internal.bench.model;

import io.github.treewy.Draft;
import io.github.treewy.EngineOptions;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.TreeWy;
import io.github.treewy.core.Activations;
import io.github.treewy.internal.sample.Probabilities;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;

/** How far rounded activations move the logits from those of f32, along f32's own greedy text. */
final class ActivationStudy {
    /**
     * One setting, over all positions.
     *
     * @param largestError of any logit, relative to the largest magnitude in its row
     * @param meanKl the divergence from f32's distribution, in nats
     * @param sameTopToken the share of positions with the same likeliest token
     */
    record Row(Activations activations, double largestError, double meanKl, double sameTopToken) {}

    private ActivationStudy() {}

    static List<Row> run(String model, Supplier<EngineOptions.Builder> options, List<Prompt> prompts, int tokens) {
        List<Row> rows = new ArrayList<>();
        try (TreeWy exact =
                TreeWy.open(model, options.get().activations(Activations.F32).build())) {
            List<Draft> texts = prompts.stream()
                    .map(prompt -> Draft.chain(exact.generate(
                                    Request.of(prompt).withMaxTokens(tokens).withStopTokensIgnored(true))
                            .tokenIds()))
                    .toList();
            for (Activations activations : List.of(Activations.INT16, Activations.INT8)) {
                try (TreeWy rounded = TreeWy.open(
                        model, options.get().activations(activations).build())) {
                    List<Row> positions = new ArrayList<>();
                    for (int i = 0; i < prompts.size(); i++) {
                        float[][] expected =
                                exact.verify(prompts.get(i), texts.get(i)).logits();
                        float[][] actual =
                                rounded.verify(prompts.get(i), texts.get(i)).logits();
                        for (int row = 0; row < expected.length; row++) {
                            positions.add(compare(activations, expected[row], actual[row]));
                        }
                    }
                    rows.add(new Row(
                            activations,
                            positions.stream()
                                    .mapToDouble(Row::largestError)
                                    .max()
                                    .orElseThrow(),
                            positions.stream()
                                    .mapToDouble(Row::meanKl)
                                    .average()
                                    .orElseThrow(),
                            positions.stream()
                                    .mapToDouble(Row::sameTopToken)
                                    .average()
                                    .orElseThrow()));
                }
            }
        }
        return rows;
    }

    private static Row compare(Activations activations, float[] expected, float[] actual) {
        double expectedSum = logSumExp(expected);
        double shift = logSumExp(actual) - expectedSum;
        double largest = 0;
        double error = 0;
        double divergence = 0;
        for (int id = 0; id < expected.length; id++) {
            double difference = (double) expected[id] - actual[id];
            largest = Math.max(largest, Math.abs(expected[id]));
            error = Math.max(error, Math.abs(difference));
            divergence += Math.exp(expected[id] - expectedSum) * (difference + shift);
        }
        return new Row(
                activations,
                error / largest,
                divergence,
                Probabilities.argmax(expected) == Probabilities.argmax(actual) ? 1 : 0);
    }

    private static double logSumExp(float[] logits) {
        double largest = logits[Probabilities.argmax(logits)];
        double sum = 0;
        for (float logit : logits) {
            sum += Math.exp(logit - largest);
        }
        return largest + Math.log(sum);
    }
}
