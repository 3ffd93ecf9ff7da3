package io.github.treewy.tests.conformance;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import io.github.treewy.core.internal.reference.Exact;
import io.github.treewy.core.internal.reference.NodeInputs;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Op;
import java.util.SplittableRandom;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** The operations that treat each row alone. */
public interface RowContract extends Target {
    int ROWS = 7;
    double ROW_TOLERANCE = 2e-6;

    default Stream<Integer> widths() {
        return effort().cases(Stream.of(301), Stream.of(1, 3, 16, 33, 1024));
    }

    @ParameterizedTest
    @MethodSource("widths")
    default void gatherTakesSourcesOrOutputs(int width) {
        Buffer in = Buffer.floats("in", 2 * ROWS, width);
        Buffer sources = Buffer.floats("sources", ROWS, width);
        Buffer outputs = Buffer.floats("outputs", ROWS, width);
        try (Loaded loaded = new Loaded(
                this, Loaded.flat(ROWS), new Op.Gather(in, sources, false), new Op.Gather(in, outputs, true))) {
            for (int rows : new int[] {ROWS, 4}) {
                loaded.batch(rows, rows - 4);
                float[] values = loaded.fill(in, in.rows());
                int[] from = loaded.random.ints(rows, 0, in.rows()).toArray();
                for (int row = 0; row < rows; row++) {
                    loaded.metadata.setRow(row, BatchMetadata.SOURCE, from[row]);
                }
                loaded.poison(sources, outputs);
                loaded.run();
                loaded.expect(sources, Maths.stack(rows, row -> Maths.row(values, from[row], width)), 0);
                loaded.expect(
                        outputs, Maths.stack(rows - 4, i -> Maths.row(values, loaded.metadata.output(i), width)), 0);
            }
        }
    }

    @ParameterizedTest
    @MethodSource("widths")
    default void rmsNormWritesItsColumnsAndNoOthers(int width) {
        Buffer in = Buffer.floats("in", ROWS, width);
        Buffer out = Buffer.floats("out", ROWS, width + 8);
        float[] weight = NodeInputs.gaussian(width, new SplittableRandom(2));
        try (Loaded loaded = new Loaded(this, Loaded.flat(ROWS), new Op.RmsNorm(in, weight, 1e-6f, out, 5))) {
            // At the smaller deviation, eps is as large as the mean square.
            for (float deviation : new float[] {30, 1e-3f}) {
                int rows = deviation > 1 ? ROWS : 5;
                loaded.batch(rows, 0);
                float[] x = loaded.fill(in, rows, deviation);
                double[] expected = Exact.widen(loaded.fill(out, rows));
                for (int row = 0; row < rows; row++) {
                    double[] normed = Maths.rmsNorm(Maths.row(x, row, width), weight, 1e-6f);
                    System.arraycopy(normed, 0, expected, row * out.columns() + 5, width);
                }
                loaded.run();
                loaded.expect(out, expected, ROW_TOLERANCE);
            }
        }
    }

    @ParameterizedTest
    @MethodSource("widths")
    default void gatedNormTreatsEachHeadAlone(int headSize) {
        Buffer in = Buffer.floats("in", ROWS, 3L * headSize);
        Buffer gate = Buffer.floats("gate", ROWS, in.width());
        Buffer out = Buffer.floats("out", ROWS, in.width());
        float[] weight = NodeInputs.gaussian(headSize, new SplittableRandom(3));
        try (Loaded loaded = new Loaded(this, Loaded.flat(ROWS), new Op.GatedNorm(in, gate, weight, 1e-6f, out))) {
            loaded.batch(5, 0);
            float[] x = loaded.fill(in, 5, 2e-3f);
            float[] z = loaded.fill(gate, 5, 3);
            loaded.poison(out);
            loaded.run();
            double[] normed = Maths.stack(5 * 3, head -> Maths.rmsNorm(Maths.row(x, head, headSize), weight, 1e-6f));
            loaded.expect(out, Maths.tabulate(x.length, i -> normed[i] * Maths.silu(z[i])), ROW_TOLERANCE);
        }
    }

    @ParameterizedTest
    @MethodSource("widths")
    default void swiGluAndGatedAddSurviveGatesThatOverflowExp(int width) {
        Buffer gate = Buffer.floats("gate", ROWS, width);
        Buffer up = Buffer.floats("up", ROWS, width);
        Buffer scalar = Buffer.floats("scalar", ROWS, 1);
        Buffer sum = Buffer.floats("sum", ROWS, width);
        try (Loaded loaded =
                new Loaded(this, Loaded.flat(ROWS), new Op.SwiGlu(gate, up), new Op.GatedAdd(up, scalar, sum))) {
            for (float deviation : new float[] {2, 200}) {
                loaded.batch(6, 0);
                float[] g = loaded.fill(gate, 6, deviation);
                float[] u = loaded.fill(up, 6);
                float[] s = loaded.fill(scalar, 6, deviation);
                float[] before = loaded.fill(sum, 6);
                loaded.run();
                loaded.expect(gate, Maths.tabulate(g.length, i -> Maths.silu(g[i]) * u[i]), ROW_TOLERANCE);
                loaded.expect(
                        sum,
                        Maths.tabulate(u.length, i -> before[i] + Maths.sigmoid(s[i / width]) * u[i]),
                        ROW_TOLERANCE);
            }
        }
    }

    @ParameterizedTest
    @MethodSource("widths")
    default void deltaGatesAreExactFromNoDecayToTheStrongest(int heads) {
        Buffer a = Buffer.floats("a", ROWS, heads);
        Buffer b = Buffer.floats("b", ROWS, heads);
        SplittableRandom random = new SplittableRandom(4);
        float[] bias = NodeInputs.gaussian(heads, random);
        float[] rate = new float[heads];
        for (int head = 0; head < heads; head++) {
            rate[head] = -random.nextFloat(0.01f, 16);
        }
        try (Loaded loaded = new Loaded(this, Loaded.flat(ROWS), new Op.DeltaGates(a, b, rate, bias))) {
            for (float deviation : new float[] {3, 100}) {
                loaded.batch(5, 0);
                float[] x = loaded.fill(a, 5, deviation);
                float[] y = loaded.fill(b, 5, deviation);
                loaded.run();
                loaded.expect(b, Maths.tabulate(y.length, i -> Maths.sigmoid(y[i])), ROW_TOLERANCE);
                // Value by value: a mild decay acts over thousands of tokens, and must not hide behind a strong one.
                float[] g = loaded.read(a, 5);
                for (int i = 0; i < g.length; i++) {
                    double expected = rate[i % heads] * Maths.softplus((double) x[i] + bias[i % heads]);
                    assertThat((double) g[i])
                            .as("g for a = %s", x[i])
                            .isCloseTo(expected, within(1e-9 - 2e-5 * expected));
                }
            }
        }
    }
}
