package io.github.treewy.core.internal.cpu.matmul;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.github.treewy.core.internal.cpu.matmul.panama.PanamaProduct;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.WeightDecoder;
import java.lang.foreign.ValueLayout;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** On the Vector API. */
class MatMulKernelTest {
    @AutoClose
    private final Rig rig = new Rig();

    @ParameterizedTest
    @EnumSource
    void everyTypeMatchesTheDecoderAtEveryKindOfRowCount(WeightType type) {
        int columns = type.blockValues() > 32 ? 768 : 544 + 7 / type.blockValues();
        check(rig.weight(type, 15, columns), 1, 2, 3, 4, 7, 19);
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 7, 31, 32, 33})
    void rowsOfFloatsMayBeNarrowerThanAStep(int columns) {
        check(rig.weight(WeightType.BF16, 1, columns), 1, 4, 6, 17);
    }

    @Test
    void stripsAndTallPanelsCoverTheWeightOnce() {
        check(rig.weight(WeightType.Q8_0, 509, 256), 6, 16, 41);
    }

    @ParameterizedTest
    @EnumSource(names = {"Q8_0", "Q4_K"})
    void slabsCoverAWideWeightOnce(WeightType type) {
        check(rig.weight(type, 151, 4352), 4, 6);
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 8})
    void subnormalAndSpecialHalvesKeepTheirValues(int rows) {
        float[] special = {0x1p-24f, -0x3FFp-24f, 0x1p-14f, 0, -65504, Float.NEGATIVE_INFINITY, Float.NaN};
        Weight weight = rig.weight(WeightType.F16, special.length, 32);
        weight.data().fill((byte) 0);
        for (int n = 0; n < special.length; n++) {
            weight.data().setAtIndex(ValueLayout.JAVA_SHORT_UNALIGNED, n * 33L, Float.floatToFloat16(special[n]));
        }
        Op.MatMul op = op(weight, false, false);
        float[] in = rig.fill(op.in(), rows);
        new MatMulKernel(List.of(op), PanamaProduct.factory(), rig).run(rig.batch(rows));
        for (int n = 0; n < special.length; n++) {
            assertThat(Float.valueOf(rig.read(op.out())[n])).isEqualTo(Float.valueOf(special[n] * in[n] + 0f));
        }
    }

    @Test
    void aBatchWithNoOutputsWritesNoLogits() {
        Op.MatMul op = op(rig.weight(WeightType.Q8_0, 3, 32), false, true);
        rig.fill(op.in(), 5);
        float[] before = rig.fill(op.out(), 5);
        BatchMetadata metadata = rig.batch(5);
        new MatMulKernel(List.of(op), PanamaProduct.factory(), rig).run(metadata);
        assertThat(rig.read(op.out())).containsExactly(before);
    }

    @Test
    void aBufferOfAnotherWidthIsRefused() {
        Op.MatMul op = op(rig.weight(WeightType.F32, 3, 8), false, false);
        assertThatIllegalArgumentException()
                .isThrownBy(() -> new MatMulKernel(
                        List.of(new Op.MatMul(op.weight(), op.out(), op.in(), false, false)),
                        PanamaProduct.factory(),
                        rig))
                .withMessageContaining("8 columns");
    }

    static Op.MatMul op(Weight weight, boolean accumulate, boolean outputs) {
        Buffer in = Buffer.floats("in", Rig.MAX_ROWS, weight.columns());
        return new Op.MatMul(weight, in, Buffer.floats("out", Rig.MAX_ROWS, weight.rows()), accumulate, outputs);
    }

    private void check(Weight weight, int... rowCounts) {
        float[] weights = WeightDecoder.decode(weight);
        for (int rows : rowCounts) {
            check(op(weight, false, false), weights, rows);
            check(op(weight, true, false), weights, rows);
        }
        assertThat(rig.guardsAreIntact()).isTrue();
    }

    private void check(Op.MatMul op, float[] weights, int rows) {
        int height = op.weight().rows();
        int columns = op.weight().columns();
        float[] in = rig.fill(op.in(), rows);
        float[] before = rig.fill(op.out(), op.accumulate() ? rows : 0);
        new MatMulKernel(List.of(op), PanamaProduct.factory(), rig).run(rig.batch(rows));
        float[] out = rig.read(op.out());
        double worst = 0;
        for (int i = 0; i < rows * height; i++) {
            double sum = op.accumulate() ? before[i] : 0;
            double size = Math.abs(sum);
            for (int k = 0; k < columns; k++) {
                double term = (double) weights[i % height * columns + k] * in[i / height * columns + k];
                sum += term;
                size += Math.abs(term);
            }
            worst = Math.max(worst, Math.abs(out[i] - sum) / size);
        }
        assertThat(worst).as("error of %d rows, relative to the terms", rows).isLessThan(1e-6);
        assertThat(Arrays.copyOfRange(out, rows * height, out.length)).containsOnly(Float.NaN);
    }
}
