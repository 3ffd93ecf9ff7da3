package io.github.treewy.tests.conformance;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.core.Activations;
import io.github.treewy.core.internal.reference.Exact;
import io.github.treewy.core.internal.reference.NodeInputs;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.core.internal.spi.WeightType;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** Products with rounded activations, and among the operations that a back end may fuse with them. */
public interface ProductContract extends Target {
    float EPS = 1e-6f;

    default Stream<Arguments> roundings() {
        return effort().cases(
                        Stream.of(Arguments.of(WeightType.Q8_0, Activations.INT16)),
                        Stream.of(
                                Arguments.of(WeightType.Q4_K, Activations.INT8),
                                Arguments.of(WeightType.Q6_K, Activations.INT16)));
    }

    @ParameterizedTest
    @MethodSource("roundings")
    default void activationsAreRoundedInRunsAndANanSpoilsItsRowAlone(WeightType type, Activations activations) {
        int width = 256 + Math.max(32, type.blockValues());
        RandomWeight matrix = RandomWeight.of(type, 13, width, new SplittableRandom(8));
        Buffer in = Buffer.floats("in", 18, width);
        Buffer out = Buffer.floats("out", 18, 13);
        boolean rounds = activations != Activations.F32 && type.blockValues() > 1 && type != WeightType.FP8;
        int largest = activations == Activations.INT8 ? 127 : 32_512;
        try (Loaded loaded = load(18, activations, List.of(new Op.MatMul(matrix.weight(), in, out, false, false)))) {
            for (int rows : new int[] {18, 1}) {
                loaded.batch(rows, 0);
                float[] x = loaded.fill(in, rows);
                // Runs of very different sizes, and one of zeros.
                for (int i = 0; i < x.length; i++) {
                    x[i] *= i / 32 % 3 * (i / 32 % 2 == 0 ? 1 : 1e-2f);
                }
                dropNearTies(x, largest);
                loaded.set(in, x);
                loaded.run();
                double[] exact = Maths.stack(rows, row -> matrix.times(Maths.row(x, row, width)));
                loaded.expect(out, exact, rounds ? 3.0 / largest : 1e-5);
                // The CPU's portable kernels may use fp32 instead.
                if (rounds && !choice().device().backend().equals("cpu")) {
                    loaded.expect(
                            out,
                            Maths.stack(rows, row -> matrix.times(round(Maths.row(x, row, width), largest))),
                            5e-6);
                }

                float[] before = loaded.read(out, rows - 1);
                x[x.length - 40] = Float.NaN;
                loaded.set(in, x);
                loaded.run();
                float[] after = loaded.read(out, rows);
                assertThat(Arrays.copyOf(after, before.length)).isEqualTo(before);
                assertThat(IntStream.range(before.length, after.length)).allMatch(i -> Float.isNaN(after[i]));
            }
        }
    }

    default Stream<Arguments> layers() {
        return Stream.of(Arguments.of(WeightType.BF16, 83, 45), Arguments.of(WeightType.Q8_0, 96, 288));
    }

    @ParameterizedTest
    @MethodSource("layers")
    default void aLayersNormsGatesAndResidualsSurroundItsProducts(WeightType type, int hidden, int inner) {
        SplittableRandom random = new SplittableRandom(9);
        int[] heights = {256, 256, 3, 3};
        List<RandomWeight> ins = IntStream.of(heights)
                .mapToObj(it -> RandomWeight.of(type, it, hidden, random))
                .toList();
        List<Buffer> outs = IntStream.range(0, 4)
                .mapToObj(i -> Buffer.floats("out" + i, 5, heights[i]))
                .toList();
        RandomWeight mix = RandomWeight.of(type, 32, 256, random);
        RandomWeight gate = RandomWeight.of(type, inner, 32, random);
        RandomWeight up = RandomWeight.of(type, inner, 32, random);
        RandomWeight down = RandomWeight.of(type, 9, inner, random);
        float[] norm = NodeInputs.gaussian(hidden, random);
        float[] headNorm = NodeInputs.gaussian(128, random);
        float[] rate = {-1, -2, -3};
        float[] bias = {0.5f, 0, -0.5f};
        Buffer in = Buffer.floats("in", 5, hidden);
        Buffer normed = Buffer.floats("normed", 5, hidden);
        Buffer heads = Buffer.floats("heads", 5, 256);
        Buffer mixed = Buffer.floats("mixed", 5, 32);
        Buffer gates = Buffer.floats("gates", 5, inner);
        Buffer ups = Buffer.floats("ups", 5, inner);
        Buffer sum = Buffer.floats("sum", 5, 9);
        List<Op> ops = new ArrayList<>(List.of(new Op.RmsNorm(in, norm, EPS, normed, 0)));
        IntStream.range(0, 4)
                .forEach(i -> ops.add(new Op.MatMul(ins.get(i).weight(), normed, outs.get(i), false, false)));
        ops.addAll(List.of(
                new Op.DeltaGates(outs.get(2), outs.get(3), rate, bias),
                new Op.GatedNorm(outs.get(0), outs.get(1), headNorm, EPS, heads),
                new Op.MatMul(mix.weight(), heads, mixed, false, false),
                new Op.MatMul(gate.weight(), mixed, gates, false, false),
                new Op.MatMul(up.weight(), mixed, ups, false, false),
                new Op.SwiGlu(gates, ups),
                new Op.MatMul(down.weight(), gates, sum, true, false)));
        double tolerance = type.blockValues() == 1 ? 2e-5 : 1e-3;
        try (Loaded loaded = load(5, Activations.INT16, ops)) {
            for (int rows : new int[] {5, 1}) {
                loaded.batch(rows, 0);
                // Here eps is as large as the mean square.
                float[] x = loaded.fill(in, rows, 1e-3f);
                double[] total = Exact.widen(loaded.fill(sum, rows, 30));
                double[] decays = new double[3 * rows];
                double[] betas = new double[3 * rows];
                for (int row = 0; row < rows; row++) {
                    double[] y = Maths.rmsNorm(Maths.row(x, row, hidden), norm, EPS);
                    double[][] p = ins.stream().map(it -> it.times(y)).toArray(double[][]::new);
                    for (int i = 0; i < 3; i++) {
                        decays[3 * row + i] = rate[i] * Maths.softplus(p[2][i] + bias[i]);
                        betas[3 * row + i] = Maths.sigmoid(p[3][i]);
                    }
                    double[] o = Maths.stack(
                            2,
                            head -> Maths.rmsNorm(
                                    Arrays.copyOfRange(p[0], 128 * head, 128 * head + 128), headNorm, EPS));
                    double[] m = mix.times(Maths.tabulate(256, i -> o[i] * Maths.silu(p[1][i])));
                    double[] g = gate.times(m);
                    double[] u = up.times(m);
                    double[] added = down.times(Maths.tabulate(inner, i -> Maths.silu(g[i]) * u[i]));
                    for (int i = 0; i < 9; i++) {
                        total[9 * row + i] += added[i];
                    }
                }
                loaded.run();
                loaded.expect(outs.get(2), decays, tolerance);
                loaded.expect(outs.get(3), betas, tolerance);
                loaded.expect(sum, total, tolerance);
            }
        }
    }

    private Loaded load(int rows, Activations activations, List<Op> ops) {
        return new Loaded(
                this,
                new Program(Loaded.flat(rows), List.of(new Step("test", ops, List.of())), List.of(), activations));
    }

    /** Zeroes the values that lie about halfway between two integers, which fp32 and fp64 may round apart. */
    private static void dropNearTies(float[] x, int largest) {
        double[] values = Maths.row(x, 0, x.length);
        for (int i = 0; i < x.length; i++) {
            if (Math.abs(Math.abs(values[i]) / peakOfRun(values, i) * largest % 1 - 0.5) < 0.01) {
                x[i] = 0;
            }
        }
    }

    /** The largest magnitude in the run of 32 that holds value {@code i}. */
    private static double peakOfRun(double[] x, int i) {
        return Arrays.stream(x, i & -32, (i & -32) + 32).map(Math::abs).max().orElseThrow();
    }

    private static double[] round(double[] x, int largest) {
        return Maths.tabulate(x.length, i -> {
            double peak = peakOfRun(x, i);
            return peak == 0 ? 0 : Math.rint(x[i] * largest / peak) * peak / largest;
        });
    }
}
