package io.github.treewy.lab.internal.cuda;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.lab.internal.compare.MeasuredRound.Time;
import io.github.treewy.lab.internal.compare.Origin;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The timing path, with the real {@code gpu.cpp} on a fake CUDA runtime whose clock counts launches. */
class TimerTest {
    private static final Timer TIMER = new Timer(0, 3, 2);
    private static final RoundCase JOB =
            new RoundCase(CommitStrategy.RECONSTRUCT, new DeltaShape(1, 1, 16, 8), DraftTree.ofWidths(1, 2));

    private static Path launcher;

    @BeforeAll
    static void linkWithTheFakeRuntime() throws IOException {
        Toolchain chain = Installed.nvcc();
        chain.scratch.harness("emulator.cpp");
        launcher = Installed.program(
                "fake_cuda_runtime.cpp",
                chain.scratch.harness("gpu.cpp"),
                chain.harness.object("commands"),
                "-Xlinker=--export-dynamic,--no-as-needed,-lm,-ldl");
    }

    @ParameterizedTest
    @CsvSource({"hand, 1, 2", "java, 2, 4"})
    void aLayersLaunchesAreTimedOneByOneAndAsAGraph(Origin origin, int launches, int timings) {
        GpuSession session = session(source -> source, "cpu");
        List<Time> times = session.time(JOB, origin);
        assertThat(session.outcome()).startsWith("Timed on Fake (sm_90)").doesNotContain("NOT TIMED");
        assertThat(times)
                .extracting(time -> time.launcher() + " " + time.cudaGraphs())
                .isEqualTo(List.of("cuda false", "cuda true", "tornadovm false", "tornadovm true")
                        .subList(0, timings));
        assertThat(times.get(0).medianMicros()).isCloseTo(3.0 * launches, within(1e-3));
        assertThat(times.get(1).medianMicros()).isCloseTo(1.0 * launches, within(1e-3));
        assertThat(times).allMatch(time -> 0 < time.leastMicros() && time.leastMicros() <= time.medianMicros());
    }

    @Test
    void aWrongKernelIsReportedAndNotTimed() {
        GpuSession session = session(source -> source.replace("expf(path.log_decay)", "1.f"), "cpu");
        assertThat(session.time(JOB, Origin.HAND)).isEmpty();
        assertThat(session.outcome()).contains("NOT TIMED, hand", "is off by");
    }

    @Test
    void aBackEndThatCannotRunLeavesTheOtherTimes() {
        GpuSession session = session(source -> source, "absent");
        assertThat(session.time(JOB, Origin.JAVA)).extracting(Time::launcher).containsExactly("cuda", "cuda");
        assertThat(session.outcome()).containsOnlyOnce("NOT TIMED, java through TornadoVM");
    }

    private static GpuSession session(UnaryOperator<String> change, String backend) {
        return new GpuSession(Installed.cudaBackEnd(), fakeGpu(change), TIMER, () -> BackendOptions.named(backend));
    }

    private static CudaDevice fakeGpu(UnaryOperator<String> change) {
        Toolchain chain = Installed.nvcc();
        return new CudaDevice() {
            @Override
            public ChildProcess start() {
                return new ChildProcess(chain.scratch, launcher);
            }

            @Override
            public void prepare(CudaKernel kernel) {}

            @Override
            public Path module(CudaKernel kernel) {
                return chain.harness.plainModule(kernel.withSource(change.apply(kernel.source())));
            }
        };
    }
}
