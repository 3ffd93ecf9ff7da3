package io.github.treewy.lab.internal.cuda;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.lab.internal.compare.CompiledKernel;
import io.github.treewy.tornado.internal.lowering.Launch;
import java.io.IOException;
import java.util.Map;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;

/** The figures that the comparison reads from NVIDIA's tools. */
class AssemblyTest {
    @Test
    void theCatalogueLeavesNoKernelOut() {
        assertThat(KernelCatalogue.launches().stream().map(Launch::name).distinct())
                .containsExactlyInAnyOrderElementsOf(KernelMethods.all().keySet());
    }

    /** A block of 1,024 threads has 64 registers for each, too few for 80 live values. */
    @Test
    void spillsAndSharedMemoryAreSeen() {
        CompiledKernel kernel = Installed.nvcc().nvcc.assemble(new CudaKernel("spiller", "spiller", """
                extern "C" __global__ void __launch_bounds__(1024) spiller(volatile float* x) {
                  __shared__ float s[1000];
                  float r[80];
                #pragma unroll
                  for (int i = 0; i < 80; i++) r[i] = x[i];
                  s[threadIdx.x] = r[0];
                  __syncthreads();
                #pragma unroll
                  for (int i = 0; i < 80; i++) x[i] = r[i] * s[7];
                }
                """, 1024));
        assertThat(kernel.assemblies()).hasSize(3).allSatisfy(assembly -> {
            assertThat(assembly.spillBytes()).isPositive();
            assertThat(assembly.registers()).isBetween(32, 64);
            assertThat(assembly.sharedBytes()).isEqualTo(4000);
        });
        assertThat(kernel.instructions())
                .containsAllEntriesOf(Map.of("global", 160, "float", 80, "barrier", 1, "generic", 0));
    }

    @Test
    void occupancyMatchesNvidiasCalculator() throws IOException {
        SplittableRandom random = new SplittableRandom(1);
        try (ChildProcess calculator = new ChildProcess(Installed.nvcc().scratch, Installed.program("occupancy.cpp"))) {
            for (int i = 0; i < 300; i++) {
                int major = random.nextInt(8, 11);
                int threads = 32 << random.nextInt(6);
                int registers = random.nextInt(16, 256 >> random.nextInt(3));
                int shared = random.nextInt(48 << 10 >> random.nextInt(5));
                String question = major + " " + threads + " " + registers + " " + shared;
                assertThat(64 * Occupancy.of("sm_" + major + "0", threads, registers, shared))
                        .as(question)
                        .isEqualTo(Double.parseDouble(calculator.ask(question)));
            }
        }
    }
}
