package io.github.treewy.tests.conformance;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.github.treewy.core.internal.reference.NodeInputs;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Draw;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** {@code Sample} against a sort in fp64 and the host's own noise. */
public interface SampleContract extends Target {
    int SAMPLED_ROWS = 16;
    int PROPOSED = 6;
    int TOP = 2;

    /** The vocabulary is a chunk and part of another. */
    @Test
    default void sampleCutsWeighsAndRacesAsTheHostDoes() {
        checkSamples(8209, effort() == Effort.BRIEF ? 1 : 2);
    }

    @Test
    @Tag("long")
    default void sampleTakesVocabulariesOfAnySize() {
        checkSamples(3, 2);
        checkSamples(300, effort().pick(40, 40, 2));
        checkSamples(effort().pick(248_320, 248_320, 24_001), 2);
    }

    private void checkSamples(int vocabulary, int passes) {
        Limits limits = Loaded.flat(SAMPLED_ROWS).sampling(PROPOSED);
        Buffer logits = Buffer.floats("logits", SAMPLED_ROWS, vocabulary);
        Buffer ids = new Buffer("ids", Buffer.Type.I32, SAMPLED_ROWS, TOP);
        Buffer scores = Buffer.floats("scores", SAMPLED_ROWS, TOP + Op.Sample.columns(limits));
        Op sample = new Op.Sample(logits, ids, scores, TOP);
        if (choice().device().sharesHostMemory()) {
            assertThatIllegalArgumentException()
                    .isThrownBy(() -> new Loaded(this, limits, sample))
                    .withMessageContaining("the host samples");
            return;
        }
        Step step = new Step("sample", List.of(new Op.TopK(logits, ids, scores), sample), List.of(ids, scores));
        try (Loaded loaded = new Loaded(this, new Program(limits, List.of(step), List.of()))) {
            for (int pass = 0; pass < passes; pass++) {
                List<SampledRow> rows = sampledRows(vocabulary, loaded.random);
                for (int row = pass % 2; row < rows.size(); row += 2) {
                    rows.set(row, rows.get(row).probingTheCut(PROPOSED));
                }
                checkBatch(loaded, logits, scores, rows);
            }
        }
    }

    /** After the given rows come one that is not sampled, one with a NaN, one with an infinity, and one past the batch. */
    private static void checkBatch(Loaded loaded, Buffer logits, Buffer scores, List<SampledRow> rows) {
        int vocabulary = logits.columns();
        int unsampled = rows.size();
        float[] x = NodeInputs.gaussian(SAMPLED_ROWS * vocabulary, loaded.random);
        x[(unsampled + 1) * vocabulary + 1] = Float.NaN;
        x[(unsampled + 2) * vocabulary + 1] = Float.POSITIVE_INFINITY;
        Draw any = new Draw(1, 2, 0.9, 0, 0, new int[] {1});
        loaded.batch(SAMPLED_ROWS, SAMPLED_ROWS);
        for (int row = 0; row < SAMPLED_ROWS; row++) {
            loaded.metadata.setDraw(row, any);
        }
        loaded.batch(SAMPLED_ROWS, unsampled + 3);
        for (int row = 0; row < unsampled; row++) {
            System.arraycopy(rows.get(row).logits(), 0, x, row * vocabulary, vocabulary);
            loaded.metadata.setDraw(row, rows.get(row).draw());
        }
        loaded.metadata.setDraw(unsampled + 1, any);
        loaded.metadata.setDraw(unsampled + 2, any);
        loaded.set(logits, x);
        loaded.poison(scores);
        loaded.run();

        int width = scores.columns();
        float[] found = loaded.read(scores, SAMPLED_ROWS);
        for (int row = 0; row < unsampled; row++) {
            rows.get(row).check(Arrays.copyOfRange(found, row * width + TOP, (row + 1) * width));
        }
        for (int row : new int[] {unsampled, unsampled + 3}) {
            assertThat(found[row * width + TOP + Op.Sample.WINNER])
                    .as("row %d is left alone", row)
                    .isNaN();
        }
        double[] exact = Maths.logSoftmax(Maths.row(x, unsampled, vocabulary));
        Check.close(
                "the log-probabilities beside the results",
                Arrays.copyOfRange(found, unsampled * width, unsampled * width + TOP),
                Arrays.stream(Maths.largest(exact, TOP))
                        .mapToDouble(id -> exact[id])
                        .toArray(),
                1e-5);
    }

    private static List<SampledRow> sampledRows(int vocabulary, SplittableRandom random) {
        float[] flat = NodeInputs.gaussian(vocabulary, random);
        float[] peaked = new float[vocabulary];
        float[] tied = new float[vocabulary];
        float[] equal = new float[vocabulary];
        float[] masked = new float[vocabulary];
        for (int id = 0; id < vocabulary; id++) {
            peaked[id] = 4 * flat[id] + 100;
            tied[id] = Math.round(4 * flat[id]) / 2f;
            equal[id] = -200;
            masked[id] = id % 3 == 1 ? flat[id] : Float.NEGATIVE_INFINITY;
        }
        int many = Math.max(2, vocabulary / 3);
        return new ArrayList<>(List.of(
                sampledRow("no cut", flat, 1, 0, 1, 0, random),
                sampledRow("a small top-k", peaked, 0.7, 20, 1, 0, random),
                sampledRow("a large top-k", flat, 100, many, 1, 0, random),
                sampledRow("a large nucleus", flat, 1.3, 0, 0.8, 0, random),
                sampledRow("a nucleus of one", peaked, 2, 0, 0, 0, random),
                sampledRow("min-p", flat, 0.5, Integer.MAX_VALUE, 1, 0.01, random),
                sampledRow("all three cuts", peaked, 3, 40, 0.9, 0.02, random),
                sampledRow("a nucleus of a large top-k", flat, 1, many, 0.6, 0, random),
                sampledRow("ties at both cuts", tied, 1, 50, 0.7, 0, random),
                sampledRow("all equal", equal, 1, 2, 0.5, 1, random),
                sampledRow("a top-k past all weight", masked, 0.05, vocabulary - 1, 1, 0, random),
                sampledRow("the coldest", peaked, 1e-6, 5, 0.9, 0, random)));
    }

    private static SampledRow sampledRow(
            String name,
            float[] logits,
            double temperature,
            int topK,
            double topP,
            double minP,
            SplittableRandom random) {
        return new SampledRow(name, logits, new Draw(temperature, topK, topP, minP, random.nextLong(), new int[0]));
    }
}
