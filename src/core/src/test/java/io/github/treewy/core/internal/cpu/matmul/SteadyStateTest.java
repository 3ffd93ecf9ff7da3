package io.github.treewy.core.internal.cpu.matmul;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import io.github.treewy.core.internal.cpu.matmul.panama.Dots;
import io.github.treewy.core.internal.cpu.matmul.panama.PanamaProduct;
import io.github.treewy.core.internal.cpu.matmul.panama.Tile;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.WeightType;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A kernel that outgrows C2's limits boxes its vectors. These are the largest, and the most used, in one JVM. */
class SteadyStateTest {
    private static final Duration PATIENCE = Duration.ofSeconds(60);

    @AutoClose
    private final Rig rig = new Rig();

    @ParameterizedTest
    @CsvSource({"Q6_K, 4", "Q5_K, 4", "Q5_1, 4", "Q8_0, 1", "Q8_0, 4", "BF16, 2", "F32, 4"})
    void aCompiledDotProductAllocatesNothing(WeightType type, int rows) {
        assertSettles(type, rows);
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 2, 3, 4})
    void aCompiledTileAllocatesNothing(int groups) {
        assertSettles(WeightType.Q4_K, Math.max(2 * Dots.MAX_ROWS, groups * Tile.GROUP_ROWS));
    }

    private void assertSettles(WeightType type, int rows) {
        Op.MatMul op = MatMulKernelTest.op(rig.weight(type, 512, 1024), false, false);
        MatMulKernel kernel = new MatMulKernel(List.of(op), PanamaProduct.factory(), rig);
        BatchMetadata metadata = rig.batch(rows);
        rig.fill(op.in(), rows);
        kernel.run(metadata);
        float[] cold = rig.read(op.out());
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        long deadline = System.nanoTime() + PATIENCE.toNanos();
        long allocated;
        do {
            long before = threads.getCurrentThreadAllocatedBytes();
            kernel.run(metadata);
            allocated = threads.getCurrentThreadAllocatedBytes() - before;
        } while (allocated > 0 && System.nanoTime() - deadline < 0);
        assertThat(allocated).isZero();
        assertThat(rig.read(op.out())).isEqualTo(cold);
    }
}
