package io.github.treewy.tests.engine;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.Draft;
import io.github.treewy.EngineOptions;
import io.github.treewy.Generation;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.Sampling;
import io.github.treewy.TreePolicy;
import io.github.treewy.TreeWy;
import io.github.treewy.core.BackendOptions;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Samples under a grammar, drawn through rejection sampling, against the distribution that masking gives exactly. */
@Tag("long")
class ConstrainedSamplingTest {
    private static final String PROMPT = "ROMEO:\nI said, ";
    private static final Pattern PREFIX = Pattern.compile("\"(?:[aeht]{0,2}|[aeht]{2}\")");
    private static final double TEMPERATURE = 2;
    private static final int SAMPLES = 1500;

    private static void enumerate(TreeWy model, int[] drawn, double chance, Map<String, Double> into) {
        String text = model.decode(drawn);
        if (text.length() == 4) {
            into.merge(text, chance, Double::sum);
            return;
        }
        float[] logits = model.verify(Prompt.text(PROMPT), Draft.chain(drawn)).logits()[drawn.length];
        int[] allowed = IntStream.range(0, logits.length)
                .filter(token -> !model.decode(token).isEmpty()
                        && PREFIX.matcher(text + model.decode(token)).matches())
                .toArray();
        double total = Arrays.stream(allowed)
                .mapToDouble(token -> Math.exp(logits[token] / TEMPERATURE))
                .sum();
        for (int token : allowed) {
            int[] longer =
                    IntStream.concat(Arrays.stream(drawn), IntStream.of(token)).toArray();
            enumerate(model, longer, chance * Math.exp(logits[token] / TEMPERATURE) / total, into);
        }
    }

    @Test
    void aFixedTreeSamplesTheMaskedDistribution() {
        EngineOptions options = EngineOptions.builder()
                .backend(BackendOptions.named("cpu").withThreads(1))
                .tree(TreePolicy.ofWidths(2, 1))
                .maxSequences(16)
                .context(32)
                .build();
        try (TreeWy model = TreeWy.open(Fixture.DEMO, options)) {
            Map<String, Double> exact = new HashMap<>();
            enumerate(model, new int[0], 1, exact);
            Request request = Request.of(PROMPT).withJsonSchema("{\"pattern\": \"^[aeht]{2}$\"}");
            Map<String, Long> counts = model
                    .generateAll(IntStream.range(0, SAMPLES)
                            .mapToObj(seed -> request.withSampling(Sampling.builder()
                                    .temperature(TEMPERATURE)
                                    .seed(seed)
                                    .build()))
                            .toList())
                    .stream()
                    .collect(Collectors.groupingBy(Generation::text, Collectors.counting()));
            assertThat(exact).hasSize(16).containsKeys(counts.keySet().toArray(String[]::new));
            double chiSquare = exact.entrySet().stream()
                    .mapToDouble(cell -> Math.pow(counts.getOrDefault(cell.getKey(), 0L) - SAMPLES * cell.getValue(), 2)
                            / (SAMPLES * cell.getValue()))
                    .sum();
            assertThat(chiSquare).as("15 degrees of freedom, at p = 0.001").isLessThan(37.7);
            assertThat(model.metrics().generatedTokens() - model.metrics().rounds())
                    .as("accepted drafts")
                    .isGreaterThan(SAMPLES / 10);
        }
    }
}
