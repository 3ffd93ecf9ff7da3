package io.github.treewy.lab.internal.cuda;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.rig.DeltaRig;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.lab.internal.cuda.Harness.Mode;
import io.github.treewy.tornado.internal.lowering.Dialect;
import io.github.treewy.tornado.internal.lowering.Launch;
import io.github.treewy.tornado.internal.lowering.LoweredProgram;
import java.util.List;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Faults planted in the CUDA that TornadoVM generates for the fused delta rule. */
class GeneratedFaultTest {
    private static final RoundCase JOB = new RoundCase(
            CommitStrategy.RECONSTRUCT,
            new DeltaShape(1, 2, 16, 40),
            DraftTree.ofWidths(2, 2).underRoot());

    @ParameterizedTest
    @EnumSource(Mode.class)
    void theKernelAsGeneratedPasses(Mode mode) {
        assertThat(run(mode, source -> source)).isLessThan(1e-6);
    }

    @Test
    void aRemovedBarrierIsReportedAsARace() {
        assertThatThrownBy(() -> run(Mode.RACES, source -> source.replaceFirst("__syncthreads\\(\\);", "")))
                .hasMessageContainingAll("ThreadSanitizer: data race", "treeDelta");
    }

    /** Each access adds the header's 4 floats to its index, so 5 reaches one element past an array. */
    @Test
    void aGlobalIndexOutOfRangeIsReported() {
        String floatAccess = "\\+ 4L;(?=\\s+\\w+ += +\\w+ << 2;\\s+\\w+ += +\\w+ \\+ \\w+;\\s+\\*\\(\\( float \\*\\))";
        assertThatThrownBy(() -> run(Mode.ADDRESSES, source -> source.replaceAll(floatAccess, "+ 5L;")))
                .hasMessageContainingAll("AddressSanitizer", "treeDelta");
    }

    @Test
    void aSharedIndexOutOfRangeIsReported() {
        assertThatThrownBy(() ->
                        run(Mode.ADDRESSES, source -> source.replaceAll("(__shared__ float \\w+\\[\\d+)]", "$1 / 2]")))
                .hasMessageContainingAll("out of bounds", "treeDelta");
    }

    private static double run(Mode mode, UnaryOperator<String> fault) {
        Toolchain chain = Installed.cudaBackEnd();
        Function<Launch, CudaKernel> kernels = launch -> {
            CudaKernel kernel = chain.javaKernels.of(launch);
            return launch.name().equals("treeDelta") ? kernel.withSource(fault.apply(kernel.source())) : kernel;
        };
        Backends.Choice harness = CudaExecutable.on(
                List.of(chain.harness.device(mode)),
                program -> new JavaPlan(new LoweredProgram(program, Dialect.CUDA, false), kernels));
        try (DeltaRig rig = new DeltaRig(harness, JOB.setup(1))) {
            return JOB.check(rig, () -> {});
        }
    }
}
