package io.github.treewy.lab.internal.cuda;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.core.Activations;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.lab.internal.cuda.Harness.Mode;
import io.github.treewy.tornado.internal.lowering.Dialect;
import io.github.treewy.tornado.internal.lowering.LoweredProgram;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What the conformance suite cannot ask of the matrix products. */
@Tag("long")
class GeneratedProductTest {
    @ParameterizedTest
    @ValueSource(ints = {1, 7})
    void aMatrixMayLieInSeveralArrays(int rows) {
        Toolchain chain = Installed.cudaBackEnd();
        ProductCase job = new ProductCase(45, 2304, rows);
        Program program = job.program(1);
        LoweredProgram lowered = new LoweredProgram(program, Dialect.CUDA, false, 40_000);
        assertThat(lowered.matrices()).hasSize(3);
        check(job, program, CudaExecutable.on(watchers(chain), _ -> new JavaPlan(lowered, chain.javaKernels::of)));
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 16})
    void theHandTwinPassesTheSanitizers(int rows) {
        ProductCase job = new ProductCase(16, 1280, rows);
        List<CudaDevice> watchers = watchers(Installed.hostCompiler());
        check(job, job.program(1), CudaExecutable.on(watchers, _ -> HandProducts.tuned(job)));
    }

    /** {@code compare} assembles only the usual types. */
    @ParameterizedTest
    @EnumSource(WeightType.class)
    void noTypeOfWeightSpills(WeightType type) {
        Toolchain chain = Installed.cudaBackEnd();
        assertThat(KernelCatalogue.products(List.of(type), Activations.INT16)
                        .map(chain.javaKernels::of)
                        .distinct()
                        .flatMap(kernel -> Installed.nvcc().nvcc.assemble(kernel).assemblies().stream()))
                .isNotEmpty()
                .allSatisfy(assembly -> {
                    assertThat(assembly.spillBytes()).isZero();
                    assertThat(assembly.sharedBytes()).isLessThanOrEqualTo(48 << 10);
                });
    }

    private static void check(ProductCase job, Program program, Backends.Choice harness) {
        try (CudaExecutable executable = (CudaExecutable) harness.load(program)) {
            assertThat(job.check(executable, program)).isLessThan(ProductCase.TOLERANCE);
        }
    }

    private static List<CudaDevice> watchers(Toolchain chain) {
        return Arrays.stream(Mode.values()).map(chain.harness::device).toList();
    }
}
