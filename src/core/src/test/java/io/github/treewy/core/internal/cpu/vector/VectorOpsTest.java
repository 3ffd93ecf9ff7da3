package io.github.treewy.core.internal.cpu.vector;

import static io.github.treewy.core.internal.cpu.memory.Memory.MEMORY;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import io.github.treewy.core.internal.cpu.CpuKernels;
import io.github.treewy.core.internal.cpu.GuardPages;
import io.github.treewy.core.internal.cpu.memory.Bf16;
import io.github.treewy.core.internal.cpu.memory.Memory;
import io.github.treewy.core.internal.cpu.memory.Panel;
import io.github.treewy.core.internal.cpu.vector.assembled.AssembledOps;
import io.github.treewy.core.internal.cpu.vector.panama.PanamaOps;
import io.github.treewy.core.internal.cpu.x86.Cpuid;
import io.github.treewy.core.internal.reference.NodeInputs;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.function.IntToDoubleFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.MethodSource;

/** Every implementation that runs here, against scalar code, on rows that end at a guard page. */
@ParameterizedClass
@MethodSource("implementations")
class VectorOpsTest {
    private static final int[] LENGTHS = {1, 7, 16, 33, 64, 151};

    @AutoClose
    private final GuardPages memory = new GuardPages();

    private final Random random = new Random(1);
    private final VectorOps ops;

    VectorOpsTest(VectorOps ops) {
        this.ops = ops;
    }

    static List<VectorOps> implementations() {
        List<VectorOps> all = new ArrayList<>(List.of(new PanamaOps()));
        if (CpuKernels.instructionSet().isPresent()) {
            Cpuid.supported().stream().filter(set -> !set.vnni()).forEach(set -> all.add(new AssembledOps(set)));
        }
        return all;
    }

    @Test
    void elementwiseLoopsCoverEveryLength() {
        for (int n : LENGTHS) {
            float[] x = gaussian(n);
            float[] y = gaussian(n);
            long out = put(y);
            ops.addScaled(put(x), 3, out, n);
            assertClose(out, n, i -> 3.0 * x[i] + y[i]);
            ops.multiply(put(x), 3, put(y), out, n);
            assertClose(out, n, i -> 3.0 * x[i] * y[i]);
            ops.scale(put(x), -2, out, n);
            ops.addProduct(put(x), put(y), out, n);
            assertClose(out, n, i -> x[i] * (y[i] - 2.0));
            ops.copy(put(x), out, n);
            assertThat(get(out, n)).isEqualTo(x);
            long other = put(y);
            ops.rotate(out, other, put(y), put(x), n);
            assertClose(out, n, _ -> 0);
            assertClose(other, n, i -> (double) x[i] * x[i] + y[i] * y[i]);
            ops.clear(other, n);
            assertThat(get(other, n)).containsOnly(0);
        }
    }

    @Test
    void reductionsCoverEveryLengthAndPassOverNaN() {
        for (int n : LENGTHS) {
            float[] x = gaussian(n);
            float[] y = gaussian(n);
            assertThat((double) ops.dot(put(x), put(y), n))
                    .isCloseTo(
                            IntStream.range(0, n)
                                    .mapToDouble(i -> (double) x[i] * y[i])
                                    .sum(),
                            within(1e-5));
            x[0] = Float.NaN;
            x[n - 1] = 9;
            assertThat(ops.max(put(x), n)).isEqualTo(9);
            assertThat(ops.indexAbove(put(x), 8, n)).isEqualTo(n - 1);
            assertThat(ops.indexAbove(put(x), 9, n)).isEqualTo(n);
        }
    }

    @Test
    void bf16RoundsAsTheScalarCodeDoes() {
        for (int n : LENGTHS) {
            float[] x = gaussian(n);
            x[0] = Float.intBitsToFloat(0x3F808000);
            x[n / 2] = Float.intBitsToFloat(-1);
            long halves = memory.allocate(2L * n, 2).address();
            long one = put(new float[1]);
            long out = put(x);
            ops.narrow(put(x), halves, n);
            ops.widen(halves, out, n);
            for (int i = 0; i < n; i++) {
                Bf16.set(one, x[i]);
                x[i] = Bf16.get(one);
            }
            assertThat(get(out, n)).isEqualTo(x);
        }
    }

    @Test
    void aMatrixProductIsTheSameChainOfMultiplyAddsWhateverItsTiles() {
        int depth = 3;
        int pitch = Panel.PITCH / Float.BYTES;
        for (int rows = 1; rows <= 15; rows++) {
            for (int columns : LENGTHS) {
                float[] a = gaussian((rows - 1) * pitch + depth);
                float[] b = gaussian(depth * columns);
                float[] c = gaussian(rows * columns);
                long sums = put(c);
                ops.addMatrixProduct(put(a), rows, depth, put(b), 4L * columns, columns, sums, 4L * columns);
                for (int i = 0; i < c.length; i++) {
                    for (int k = 0; k < depth; k++) {
                        c[i] = Math.fma(a[i / columns * pitch + k], b[k * columns + i % columns], c[i]);
                    }
                }
                assertThat(get(sums, c.length)).as("%d x %d", rows, columns).isEqualTo(c);
            }
        }
    }

    @Test
    void aRankUpdateCoversEveryWidth() {
        for (int dv : LENGTHS) {
            float[] state = gaussian(5 * dv);
            float[] keys = gaussian(2 * 5);
            float[] updates = gaussian(2 * dv);
            long to = put(state);
            ops.rankUpdate(to, 0.5f, put(keys), put(updates), 2, to, 5, dv);
            assertClose(
                    to,
                    5 * dv,
                    i -> 0.5 * state[i] + keys[i / dv] * updates[i % dv] + keys[5 + i / dv] * updates[dv + i % dv]);
        }
    }

    @Test
    void expIsWithinTwoUlp() {
        float[] x = new float[(1 << 16) + 7];
        for (int i = 0; i < x.length; i++) {
            x[i] = random.nextFloat(-69, 69);
        }
        long values = put(x);
        float sum = ops.expSum(values, 0, values, x.length);
        double worst = 0;
        double total = 0;
        for (int i = 0; i < x.length; i++) {
            double exact = Math.exp(x[i]);
            total += exact;
            worst = Math.max(worst, Math.abs(Memory.get(values + 4L * i) - exact) / Math.ulp((float) exact));
        }
        assertThat(worst).isLessThan(2);
        assertThat(sum / total).isCloseTo(1, within(1e-5));
    }

    @Test
    void aGateSaturatesFarOutAndKeepsNaN() {
        float[] gates = {Float.NEGATIVE_INFINITY, -200, 0, 200, Float.POSITIVE_INFINITY, Float.NaN};
        float[] expected = {0, 0, 1, 2, 2, Float.NaN};
        for (int i = 0; i < gates.length; i++) {
            long out = put(filled(2));
            ops.gate(out, put(filled(gates[i])), out, filled(0).length);
            assertThat(get(out, filled(0).length)).isEqualTo(filled(expected[i]));
        }
    }

    private static float[] filled(float value) {
        float[] values = new float[113];
        Arrays.fill(values, value);
        return values;
    }

    private float[] gaussian(int count) {
        return NodeInputs.gaussian(count, random);
    }

    private long put(float[] values) {
        return memory.allocate(4L * values.length, 4)
                .copyFrom(MemorySegment.ofArray(values))
                .address();
    }

    private static float[] get(long address, int count) {
        return MEMORY.asSlice(address, 4L * count).toArray(ValueLayout.JAVA_FLOAT);
    }

    private static void assertClose(long address, int count, IntToDoubleFunction expected) {
        float[] actual = get(address, count);
        for (int i = 0; i < count; i++) {
            assertThat((double) actual[i]).as("%d of %d", i, count).isCloseTo(expected.applyAsDouble(i), within(1e-5));
        }
    }
}
