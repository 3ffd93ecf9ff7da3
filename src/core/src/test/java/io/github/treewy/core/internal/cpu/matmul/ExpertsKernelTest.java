package io.github.treewy.core.internal.cpu.matmul;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;
import static org.junit.jupiter.api.Assumptions.assumeFalse;

import io.github.treewy.core.Activations;
import io.github.treewy.core.internal.cpu.matmul.panama.PanamaProduct;
import io.github.treewy.core.internal.cpu.x86.Processor;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;

/** What the conformance suite's small experts do not reach. */
class ExpertsKernelTest {
    private static final int WIDTH = 256;
    private static final int HIDDEN = 352;
    private static final int EXPERTS = 3;

    @AutoClose
    private final Rig rig = new Rig();

    private final Op.Experts op = new Op.Experts(
            Buffer.floats("in", Rig.MAX_ROWS, WIDTH),
            Buffer.floats("scores", Rig.MAX_ROWS, EXPERTS),
            weights(WeightType.Q8_0, HIDDEN, WIDTH),
            weights(WeightType.BF16, HIDDEN, WIDTH),
            weights(WeightType.Q8_0, WIDTH, HIDDEN),
            2,
            true,
            Buffer.floats("out", Rig.MAX_ROWS, WIDTH));

    @Test
    void aRowInABatchSplitIntoStripsGetsWhatItGetsAlone() {
        rig.fill(op.in(), 15);
        rig.fill(op.scores(), 15);
        float[] alone = Arrays.copyOf(run(1), WIDTH);
        float[] together = Arrays.copyOf(run(15), WIDTH);
        float largest = 0;
        for (float value : alone) {
            largest = Math.max(largest, Math.abs(value));
        }
        assertThat(largest).isPositive().isFinite();
        assertThat(together).containsExactly(alone, within(largest * 1e-5f));
        assertThat(rig.guardsAreIntact()).isTrue();
    }

    @Test
    void assembledKernelsGiveARowTheSameBitsInAnyBatch() {
        assumeFalse(Rig.processors().isEmpty(), "no kernels are assembled for this processor");
        rig.fill(op.in(), 40);
        rig.fill(op.scores(), 40);
        float[] exact = Arrays.copyOf(run(1), WIDTH);
        float largest = 0;
        for (float value : exact) {
            largest = Math.max(largest, Math.abs(value));
        }
        for (Processor processor : Rig.processors()) {
            Product.Factory products =
                    rig.packed(processor, Activations.INT16, new Step("", List.of(op), List.of()).matrices());
            float[] alone = Arrays.copyOf(run(1, products), WIDTH);
            assertThat(alone).containsExactly(exact, within(largest * 2e-4f));
            assertThat(Arrays.copyOf(run(40, products), WIDTH)).isEqualTo(alone);
        }
    }

    @Test
    void aNanScoreReachesItsOwnRowAndNoOther() {
        rig.fill(op.in(), 2);
        rig.fill(op.scores(), 2);
        rig.set(op.scores(), 1, Float.NaN);
        float[] out = run(2);
        assertThat(Arrays.copyOf(out, WIDTH)).containsOnly(Float.NaN);
        assertThat(Arrays.copyOfRange(out, WIDTH, 2 * WIDTH)).doesNotContain(Float.NaN);
    }

    private float[] run(int rows) {
        return run(rows, PanamaProduct.factory());
    }

    private float[] run(int rows, Product.Factory products) {
        for (int i = 0; i < rows * WIDTH; i++) {
            rig.set(op.out(), i, 0);
        }
        new ExpertsKernel(op, products, rig).run(rig.batch(rows));
        return rig.read(op.out());
    }

    private List<Weight> weights(WeightType type, int rows, int columns) {
        return Stream.generate(() -> rig.weight(type, rows, columns))
                .limit(EXPERTS)
                .toList();
    }
}
