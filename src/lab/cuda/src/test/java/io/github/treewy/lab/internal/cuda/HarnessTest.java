package io.github.treewy.lab.internal.cuda;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.lab.internal.compare.Traffic;
import io.github.treewy.lab.internal.cuda.Harness.Mode;
import io.github.treewy.lab.internal.cuda.Plan.Allocation;
import io.github.treewy.lab.internal.cuda.Plan.Call;
import io.github.treewy.tornado.internal.lowering.Grid;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Small kernels whose behaviour on a GPU is known. Each runs as two blocks of 64 threads, on 1,024 floats. */
class HarnessTest {
    private static final Allocation X = new HandPlan.Array(Buffer.floats("x", 1, 1024));

    private record Result(float[] x, RunLog log) {}

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            x[i]                 | 512  | 512  | 16  | 512  | 16
            x[i + 4]             | 512  | 512  | 20  | 512  | 17
            x[8 * i]             | 512  | 512  | 128 | 512  | 128
            x[7]                 | 512  | 16   | 4   | 4    | 1
            ((float4*) x)[i]     | 2048 | 2048 | 64  | 2048 | 64
            """)
    void loadsAreCountedAsAWarpIssuesThem(
            String load, long threadBytes, long bytes, long sectors, long distinctBytes, long distinctSectors) {
        RunLog log = run(Mode.TRAFFIC, "auto value = %s; __shfl_sync(~0u, *(float*) &value, 0);".formatted(load))
                .log();
        assertThat(log.loads(_ -> true))
                .isEqualTo(new Traffic(threadBytes, bytes, 4, sectors, distinctBytes, distinctSectors));
        assertThat(log.stores(_ -> true)).isEqualTo(Traffic.NONE);
    }

    @Test
    void eachTurnOfALoopIsARequest() {
        RunLog log = run(Mode.TRAFFIC, "for (int j = i; j < 1000; j += 128) x[j] = 1;")
                .log();
        assertThat(log.stores(_ -> true)).isEqualTo(new Traffic(4000, 4000, 32, 125, 4000, 125));
    }

    @ParameterizedTest
    @EnumSource(Mode.class)
    void barriersAndShufflesPassValuesBetweenThreads(Mode mode) {
        float[] x = run(mode, """
                __shared__ float s[64];
                s[t] = __shfl_xor_sync(~0u, float(i), 1);
                __syncthreads();
                x[i] = s[63 - t];""").x();
        for (int i = 0; i < 128; i++) {
            assertThat(x[i]).isEqualTo(i ^ 62);
        }
    }

    @Test
    void sharedMemoryHoldsNothingFromAnEarlierBlock() {
        float[] x = run(Mode.ADDRESSES, "__shared__ float s[64]; x[i] = s[t]; s[t] = 1;")
                .x();
        assertThat(x[0]).isNaN();
        assertThat(x[64]).isNaN();
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            RACES     | x[i] = x[i ^ 1] + 1;                                               | data race
            RACES     | x[i] = 1; __shfl_sync(~0u, 0, 0); x[128 + i] = x[i ^ 1];           | data race
            RACES     | __shared__ int s[64]; s[t] = i; x[i] = s[63 - t];                  | data race
            TRAFFIC   | x[i] = 1; __syncthreads(); if (i == 64) x[200] = x[0];             | race between blocks
            ADDRESSES | x[i + 897] = 1;                                                    | AddressSanitizer
            ADDRESSES | x[i - 100000] = 1;                                                 | AddressSanitizer
            ADDRESSES | float r[4] = {}; x[i] = r[t % 5];                                  | out of bounds
            ADDRESSES | *(float4*) (x + 4 * i + 1) = make_float4(0, 0, 0, 0);              | misaligned
            ADDRESSES | x[i] = 1 << t;                                                     | shift exponent
            TRAFFIC   | if (t < 32) __syncthreads();\\n else __syncthreads();              | divergent barrier
            TRAFFIC   | if (t % 2) __shfl_sync(~0u, 0, 0);                                 | divergent shuffle
            """)
    void aFaultIsReported(Mode mode, String body, String report) {
        assertThatThrownBy(() -> run(mode, body.translateEscapes())).hasMessageContaining(report);
    }

    private static Result run(Mode mode, String body) {
        String source =
                "extern \"C\" __global__ void probe(float* x) { int t = threadIdx.x, i = 64 * blockIdx.x + t; %s }"
                        .formatted(body);
        CudaKernel kernel = new CudaKernel("probe", "probe", source, 64);
        try (Lockstep device =
                new Lockstep(List.of(Installed.hostCompiler().harness.device(mode)))) {
            RunLog log = device.run(List.of(new Call(kernel, new Grid(2, 1, 1, 64), List.of(X))));
            float[] x = new float[1024];
            device.read(X, 0, 4096).asFloatBuffer().get(x);
            return new Result(x, log);
        }
    }
}
