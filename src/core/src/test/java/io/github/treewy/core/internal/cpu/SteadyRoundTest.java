package io.github.treewy.core.internal.cpu;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.Rule;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.rig.DeltaRig;
import io.github.treewy.core.internal.rig.DeltaSetup;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Region;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.core.internal.state.Speculation;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Vectors are objects until the JIT has compiled their loops, so each test first runs until a round allocates nothing.
 */
class SteadyRoundTest {
    private static final Backends.Choice CPU =
            Backends.choose(BackendOptions.named("cpu").withThreads(1));
    private static final DraftTree TREE = DraftTree.ofWidths(2, 1).underRoot();
    private static final Duration PATIENCE = Duration.ofMinutes(2);
    private static final int ROUNDS = 20;

    @ParameterizedTest
    @CsvSource({"RECONSTRUCT, F32", "REPLAY, BF16", "STORE_ALL, F32"})
    void verifyAndCommitAllocateNothing(CommitStrategy strategy, StateType type) {
        Speculation speculation = new Speculation(strategy, TREE.size(), TREE.height());
        DeltaSetup setup =
                DeltaSetup.asInModel(new DeltaShape(1, 2, 32, 64), Rule.GATED_DELTA, type, speculation, 1, 1);
        try (DeltaRig rig = new DeltaRig(CPU, setup)) {
            assertSettlesAtNoAllocation(() -> {
                rig.begin();
                rig.add(0, TREE);
                rig.run();
                rig.accept(0, TREE, TREE.size() - 1);
            });
        }
    }

    @Test
    void attentionAndTheRowOperationsAllocateNothing() {
        int rows = TREE.size();
        DeltaShape delta = new DeltaShape(1, 1, 64, 64);
        AttentionShape attention = new AttentionShape(1, 1, 64, 16, 1e7);
        Buffer q = Buffer.floats("q", rows, 64);
        Buffer k = Buffer.floats("k", rows, 64);
        Buffer v = Buffer.floats("v", rows, 64);
        Buffer mixed = Buffer.floats("mixed", rows, delta.channels());
        Buffer top = Buffer.floats("top", rows, 2);
        Region windows = new Region(Buffer.floats("windows", 1, delta.channels()), 0);
        Region cache = new Region(Buffer.floats("cache", 2, attention.pageElements()), 0);
        float[] norm = new float[64];
        List<Op> ops = List.of(
                new Op.TreeConvolution(delta, mixed, new float[2 * delta.channels()], windows, q, k, v),
                new Op.RmsNorm(q, norm, 1e-6f, k, 0),
                new Op.GatedNorm(q, k, norm, 1e-6f, v),
                new Op.SwiGlu(q, k),
                new Op.TreeAttention(attention, Buffer.floats("gated", rows, 128), k, v, norm, norm, 1e-6f, cache, q),
                new Op.TopK(q, new Buffer("ids", Buffer.Type.I32, rows, 2), top));
        Step step = new Step("step", ops, List.of());
        Limits limits = new Limits(1, rows, rows, rows, 0, 1, 2);
        BatchMetadata metadata = new BatchMetadata(limits);
        metadata.addSequence(TREE, 20);
        metadata.setSequence(0, BatchMetadata.SHARED, 20);
        metadata.setList(0, BatchMetadata.PAGES_AT, new int[] {1, 0}, 2);
        metadata.setRow(1, BatchMetadata.TAPS, 0);
        metadata.addOutput(0);
        try (Executable executable = CPU.load(new Program(limits, List.of(step), List.of()))) {
            assertSettlesAtNoAllocation(() -> executable.run(step, metadata));
        }
    }

    private static void assertSettlesAtNoAllocation(Runnable round) {
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        long deadline = System.nanoTime() + PATIENCE.toNanos();
        long allocated;
        do {
            long before = threads.getCurrentThreadAllocatedBytes();
            for (int i = 0; i < ROUNDS; i++) {
                round.run();
            }
            allocated = threads.getCurrentThreadAllocatedBytes() - before;
        } while (allocated > 0 && System.nanoTime() < deadline);
        assertThat(allocated).as("bytes allocated in %d rounds", ROUNDS).isZero();
    }
}
