package io.github.treewy.core.internal.cpu.matmul;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;
import static org.junit.jupiter.api.Assumptions.assumeFalse;

import io.github.treewy.core.Activations;
import io.github.treewy.core.internal.cpu.matmul.packed.StreamedWeights;
import io.github.treewy.core.internal.cpu.x86.InstructionSet;
import io.github.treewy.core.internal.cpu.x86.Processor;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.WeightDecoder;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

/** The assembled products, on every instruction set that this processor runs. */
class PackedProductTest {
    private static final List<Processor> PROCESSORS = Rig.processors();
    private static final int HEIGHT = 67;

    @AutoClose
    private final Rig rig = new Rig();

    @BeforeEach
    void needsAssembledKernels() {
        assumeFalse(PROCESSORS.isEmpty(), "no kernels are assembled for this processor");
    }

    static Stream<Arguments> formats() {
        return Stream.of(WeightType.values())
                .flatMap(type -> Stream.of(Activations.values()).map(activations -> Arguments.of(type, activations)));
    }

    @ParameterizedTest
    @MethodSource("formats")
    void aRowHasTheSameBitsInEveryPassAndMatchesTheDecoder(WeightType type, Activations activations) {
        Op.MatMul op = MatMulKernelTest.op(rig.weight(type, HEIGHT, type.blockValues() == 1 ? 83 : 512), false, false);
        float[] in = rig.fill(op.in(), Rig.MAX_ROWS);
        for (Processor processor : PROCESSORS) {
            MatMulKernel kernel = kernel(op, processor, activations);
            float[] all = run(kernel, op, Rig.MAX_ROWS);
            assertMatches(op, in, all, Rig.MAX_ROWS, rounding(type, activations, processor));
            for (int rows = 1; rows <= 13; rows++) {
                float[] some = run(kernel, op, rows);
                assertThat(Arrays.copyOf(some, rows * HEIGHT))
                        .as("%d rows on %s", rows, processor)
                        .isEqualTo(Arrays.copyOf(all, rows * HEIGHT));
                assertThat(some[rows * HEIGHT]).isNaN();
            }
        }
        assertThat(rig.guardsAreIntact()).isTrue();
    }

    @ParameterizedTest
    @EnumSource
    void outliersZeroBlocksAndExtremeCodesAreExactToTheirRounding(Activations activations) {
        for (WeightType type : List.of(WeightType.Q8_0, WeightType.Q6_K, WeightType.IQ4_XS, WeightType.Q5_K)) {
            Weight weight = rig.weight(type, HEIGHT, 256);
            saturate(weight, 0, (byte) 0x7F);
            saturate(weight, 1, (byte) 0x80);
            saturate(weight, 2, (byte) 0xFF);
            saturate(weight, 3, (byte) 0);
            Op.MatMul op = MatMulKernelTest.op(weight, false, false);
            rig.fill(op.in(), 6);
            for (int column = 0; column < 256; column++) {
                rig.set(op.in(), column, 3);
                rig.set(op.in(), 256 + column, -3);
                rig.set(op.in(), 2 * 256 + column, column < 224 ? 0 : 1e-20f * column);
                rig.set(op.in(), 3 * 256 + column, 0);
            }
            rig.set(op.in(), 4 * 256 + 40, 30_000);
            float[] in = rig.read(op.in());
            float[] first = null;
            for (Processor processor : PROCESSORS) {
                float[] out = run(kernel(op, processor, activations), op, 6);
                assertMatches(op, in, out, 6, rounding(type, activations, processor));
                first = first == null ? out : first;
                assertThat(out).as("%s on %s", type, processor).isEqualTo(first);
            }
        }
    }

    /** Gives a row the same byte everywhere but in its halves. */
    private static void saturate(Weight weight, int row, byte value) {
        WeightType type = weight.type();
        for (long at = 0; at < weight.rowBytes(); at += type.blockBytes()) {
            int skipped = type == WeightType.Q6_K ? 0 : type == WeightType.Q5_K ? 4 : 2;
            weight.data()
                    .asSlice(row * weight.rowBytes() + at + skipped, type.blockBytes() - Math.max(2, skipped))
                    .fill(value);
        }
    }

    @ParameterizedTest
    @EnumSource
    void aValueThatIsNotFiniteSpoilsItsOwnRowAlone(Activations activations) {
        for (WeightType type : List.of(WeightType.Q4_K, WeightType.BF16)) {
            Op.MatMul op = MatMulKernelTest.op(rig.weight(type, HEIGHT, 256), false, false);
            rig.fill(op.in(), 4);
            rig.set(op.in(), 7, Float.intBitsToFloat(-1));
            rig.set(op.in(), 256 + 99, Float.NEGATIVE_INFINITY);
            for (Processor processor : PROCESSORS) {
                float[] out = run(kernel(op, processor, activations), op, 4);
                for (int i = 0; i < 4 * HEIGHT; i++) {
                    assertThat(Float.isFinite(out[i])).isEqualTo(i >= 2 * HEIGHT);
                }
            }
        }
    }

    @Test
    void fusedProductsAccumulateIntoTheirOwnColumnsWhetherPackedOrStreamed() {
        Weight tall = rig.weight(WeightType.Q5_0, 1100, 160);
        Weight flat = rig.weight(WeightType.F16, 5, 160);
        Buffer in = Buffer.floats("in", Rig.MAX_ROWS, 160);
        Buffer out = Buffer.floats("out", Rig.MAX_ROWS, 1110);
        List<Op.MatMul> ops =
                List.of(new Op.MatMul(tall, in, out, true, false, 2), new Op.MatMul(flat, in, out, true, false, 1104));
        assertThat(MatMulKernel.joins(ops.subList(0, 1), ops.get(1))).isTrue();
        assertThat(MatMulKernel.joins(ops, ops.get(1))).isFalse();
        float[] x = rig.fill(in, 30);
        float[] product = new float[30 * 1110];
        for (Op.MatMul op : ops) {
            float[] weights = WeightDecoder.decode(op.weight());
            for (int row = 0; row < 30; row++) {
                for (int i = 0; i < weights.length; i++) {
                    product[row * 1110 + op.column() + i / 160] += weights[i] * x[row * 160 + i % 160];
                }
            }
        }
        for (Processor processor : PROCESSORS) {
            for (Product.Factory products : List.of(
                    rig.packed(processor, Activations.INT16, List.of(tall, flat)),
                    new StreamedWeights(processor, Activations.INT16))) {
                float[] expected = Arrays.copyOf(rig.fill(out, 30), product.length);
                for (int i = 0; i < product.length; i++) {
                    expected[i] += product[i];
                }
                new MatMulKernel(ops, products, rig).run(rig.batch(30));
                assertThat(Arrays.copyOf(rig.read(out), product.length)).containsExactly(expected, within(5e-3f));
            }
        }
    }

    @Test
    void aSharedWeightOutlivesTheExecutableThatPackedIt() {
        Weight weight = rig.weight(WeightType.Q8_0, 4096, 64);
        Op.MatMul op = MatMulKernelTest.op(weight.slice(0, HEIGHT), false, false);
        float[] in = rig.fill(op.in(), 2);
        Product.Factory first = rig.packed(PROCESSORS.getFirst(), Activations.INT8, List.of(weight));
        MemorySegment stored = MemorySegment.ofArray(weight.data().toArray(ValueLayout.JAVA_BYTE));
        weight.data().fill((byte) 0); // A second packing would find nothing.
        MatMulKernel second = kernel(op, PROCESSORS.getFirst(), Activations.F32);
        weight.data().copyFrom(stored);
        first.close();
        assertMatches(op, in, run(second, op, 2), 2, 0);
    }

    private MatMulKernel kernel(Op.MatMul op, Processor processor, Activations activations) {
        return new MatMulKernel(List.of(op), rig.packed(processor, activations, List.of(op.weight())), rig);
    }

    private float[] run(MatMulKernel kernel, Op.MatMul op, int rows) {
        rig.fill(op.out(), 0);
        kernel.run(rig.batch(rows));
        return rig.read(op.out());
    }

    /** The integer that a block's largest value becomes; 0 for no rounding, and -1 for BF16. */
    private static int rounding(WeightType type, Activations activations, Processor processor) {
        if (type.blockValues() == 1 || type == WeightType.FP8) {
            return type == WeightType.BF16
                            && activations == Activations.INT8
                            && processor.set() == InstructionSet.AVX512_BF16
                    ? -1
                    : 0;
        }
        return activations == Activations.F32 ? 0 : activations == Activations.INT8 ? 127 : 32_512;
    }

    /** Against fp64 on activations that are rounded here, so that the tolerance is fp32's and not the rounding's. */
    private static void assertMatches(Op.MatMul op, float[] in, float[] out, int rows, int rounding) {
        int columns = op.weight().columns();
        float[] weights = WeightDecoder.decode(op.weight());
        double[] x = new double[rows * columns];
        for (int i = 0; i < x.length; i++) {
            float largest = 1e-30f;
            for (int j = i & -32; rounding > 0 && j < (i & -32) + 32; j++) {
                largest = Math.max(largest, Math.abs(in[j]));
            }
            int bits = Float.floatToRawIntBits(in[i]);
            x[i] = rounding > 0
                    ? Math.rint(in[i] * (rounding / largest)) * (largest / rounding)
                    : rounding == 0 ? in[i] : Float.intBitsToFloat((bits + 0x7FFF + (bits >> 16 & 1)) & 0xFFFF0000);
        }
        double worst = 0;
        for (int i = 0; i < rows * HEIGHT; i++) {
            double sum = 0;
            double weightSize = 0;
            double inputSize = 0;
            for (int k = 0; k < columns; k++) {
                sum += weights[i % HEIGHT * columns + k] * x[i / HEIGHT * columns + k];
                weightSize = Math.max(weightSize, Math.abs(weights[i % HEIGHT * columns + k]));
                inputSize += Math.abs(x[i / HEIGHT * columns + k]);
            }
            worst = Math.max(worst, Math.abs(out[i] - sum) / (weightSize * inputSize + Double.MIN_NORMAL));
        }
        assertThat(worst)
                .as("error of %s, relative to the terms", op.weight().type())
                .isLessThan(4e-7);
    }
}
