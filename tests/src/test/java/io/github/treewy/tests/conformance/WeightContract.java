package io.github.treewy.tests.conformance;

import io.github.treewy.core.internal.reference.Exact;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** The operations that read weights, in every type. */
public interface WeightContract extends Target {
    double PRODUCT_TOLERANCE = 1e-5;

    /** How far a product with block-quantised weights may lie from fp64. */
    default double quantisedTolerance() {
        return PRODUCT_TOLERANCE;
    }

    private double tolerance(WeightType type) {
        return type.blockValues() == 1 ? PRODUCT_TOLERANCE : quantisedTolerance();
    }

    /** An odd number of blocks. */
    private static int columns(WeightType type) {
        return type.blockValues() == 1 ? 83 : 3 * type.blockValues();
    }

    /** Where each type takes seconds to compile, those of the usual files. Tests tagged long take them all. */
    default Stream<WeightType> weightTypes() {
        return choice().device().backend().equals("cpu")
                ? Stream.of(WeightType.values())
                : Stream.of(WeightType.BF16, WeightType.Q8_0, WeightType.Q4_K, WeightType.Q6_K);
    }

    default Stream<Arguments> products() {
        Stream<Arguments> always = weightTypes().map(type -> Arguments.of(type, 37, columns(type)));
        Stream<Arguments> more = Stream.of(WeightType.values())
                .flatMap(type -> Stream.of(Arguments.of(type, 5, type.blockValues()), Arguments.of(type, 130, 2304)));
        return effort().cases(always, more);
    }

    @ParameterizedTest
    @MethodSource("products")
    default void embedAndMatMulReadEveryWeightType(WeightType type, int height, int width) {
        RandomWeight matrix = RandomWeight.of(type, height, width, new SplittableRandom(5));
        int[] batches = effort().pick(new int[] {70, 1, 2, 3, 4, 5, 8, 16, 17}, new int[] {19, 1}, new int[] {5, 1});
        Buffer in = Buffer.floats("in", batches[0], width);
        Buffer out = Buffer.floats("out", batches[0], height);
        Buffer embedded = Buffer.floats("embedded", batches[0], width);
        Op product = new Op.MatMul(matrix.weight(), in, out, false, false);
        try (Loaded loaded =
                new Loaded(this, Loaded.flat(batches[0]), new Op.Embed(matrix.weight(), embedded), product)) {
            for (int rows : batches) {
                loaded.batch(rows, 0);
                for (int row = 0; row < rows; row++) {
                    loaded.metadata.setRow(row, BatchMetadata.TOKEN, height - 1 - 7 * row % height);
                }
                float[] x = loaded.fill(in, rows);
                loaded.poison(out, embedded);
                loaded.run();
                loaded.expect(
                        embedded,
                        Maths.stack(rows, row -> matrix.rows()[loaded.metadata.row(row, BatchMetadata.TOKEN)]),
                        1e-6);
                loaded.expect(out, Maths.stack(rows, row -> matrix.times(Maths.row(x, row, width))), tolerance(type));
            }
        }
    }

    default Stream<WeightType> accumulatedTypes() {
        return effort().cases(Stream.of(WeightType.BF16), Stream.of(WeightType.values()));
    }

    @ParameterizedTest
    @MethodSource("accumulatedTypes")
    default void matMulAccumulatesAndCountsOutputsWhichMayBeNone(WeightType type) {
        int width = columns(type);
        RandomWeight matrix = RandomWeight.of(type, 45, width, new SplittableRandom(6));
        Buffer in = Buffer.floats("in", 9, width);
        Buffer sum = Buffer.floats("sum", 9, 45);
        Buffer logits = Buffer.floats("logits", 4, 20);
        Op accumulate = new Op.MatMul(matrix.weight(), in, sum, true, false);
        Op head = new Op.MatMul(matrix.weight().slice(3, 20), in, logits, false, true);
        try (Loaded loaded = new Loaded(this, new Limits(1, 9, 9, 4, 0, 0, 0), accumulate, head)) {
            for (int outputs : new int[] {4, 0, 1}) {
                loaded.batch(7, outputs);
                float[] x = loaded.fill(in, 7);
                float[] before = loaded.fill(sum, 7);
                loaded.poison(logits);
                loaded.run();
                double[] product = Maths.stack(7, row -> matrix.times(Maths.row(x, row, width)));
                loaded.expect(sum, Maths.tabulate(product.length, i -> before[i] + product[i]), tolerance(type));
                loaded.expect(
                        logits, Maths.tabulate(outputs * 20, i -> product[i / 20 * 45 + 3 + i % 20]), tolerance(type));
            }
        }
    }

    default Stream<Arguments> mixtures() {
        return effort().cases(
                        Stream.of(
                                Arguments.of(WeightType.F32, WeightType.BF16, 2, true),
                                Arguments.of(WeightType.Q4_K, WeightType.Q8_0, 3, false)),
                        Stream.of(
                                Arguments.of(WeightType.Q4_0, WeightType.Q8_0, 3, false),
                                Arguments.of(WeightType.Q4_K, WeightType.Q6_K, 1, true),
                                Arguments.of(WeightType.F16, WeightType.Q5_1, 5, false)));
    }

    @ParameterizedTest
    @MethodSource("mixtures")
    default void expertsAddTheLikeliestFewForEachRow(
            WeightType upType, WeightType downType, int active, boolean renormalise) {
        int hidden = Math.max(columns(upType), upType.blockValues());
        int inner = downType.blockValues() == 1 ? 29 : downType.blockValues();
        SplittableRandom random = new SplittableRandom(7);
        List<RandomWeight> gates = Stream.generate(() -> RandomWeight.of(upType, inner, hidden, random))
                .limit(5)
                .toList();
        List<RandomWeight> ups = Stream.generate(() -> RandomWeight.of(upType, inner, hidden, random))
                .limit(5)
                .toList();
        List<RandomWeight> downs = Stream.generate(() -> RandomWeight.of(downType, hidden, inner, random))
                .limit(5)
                .toList();
        Buffer in = Buffer.floats("in", 11, hidden);
        Buffer scores = Buffer.floats("scores", 11, 5);
        Buffer out = Buffer.floats("out", 11, hidden);
        Op op = new Op.Experts(in, scores, weights(gates), weights(ups), weights(downs), active, renormalise, out);
        try (Loaded loaded = new Loaded(this, Loaded.flat(11), op)) {
            for (int rows : effort().pick(new int[] {11, 1, 6}, new int[] {11, 1}, new int[] {3})) {
                loaded.batch(rows, 0);
                float[] x = loaded.fill(in, rows);
                float[] logits = loaded.fill(scores, rows);
                double[] expected = Exact.widen(loaded.fill(out, rows, 0.1f));
                for (int row = 0; row < rows; row++) {
                    double[] p = Arrays.stream(Maths.logSoftmax(Maths.row(logits, row, 5)))
                            .map(Math::exp)
                            .toArray();
                    int[] chosen = Maths.largest(p, active);
                    double total = renormalise
                            ? Arrays.stream(chosen).mapToDouble(e -> p[e]).sum()
                            : 1;
                    for (int expert : chosen) {
                        double[] gate = gates.get(expert).times(Maths.row(x, row, hidden));
                        double[] up = ups.get(expert).times(Maths.row(x, row, hidden));
                        double[] down =
                                downs.get(expert).times(Maths.tabulate(inner, i -> Maths.silu(gate[i]) * up[i]));
                        for (int i = 0; i < hidden; i++) {
                            expected[row * hidden + i] += p[expert] / total * down[i];
                        }
                    }
                }
                loaded.run();
                loaded.expect(out, expected, 2 * Math.max(tolerance(upType), tolerance(downType)));
            }
        }
    }

    private static List<Weight> weights(List<RandomWeight> matrices) {
        return matrices.stream().map(RandomWeight::weight).toList();
    }
}
