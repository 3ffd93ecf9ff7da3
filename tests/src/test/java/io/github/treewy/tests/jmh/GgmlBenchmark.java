package io.github.treewy.tests.jmh;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.StateType;
import io.github.treewy.lab.internal.bench.kernel.Ggml;
import io.github.treewy.lab.internal.bench.kernel.GgmlContender;
import io.github.treewy.lab.internal.bench.kernel.Work;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Fork;
import org.openjdk.jmh.annotations.Measurement;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.annotations.Warmup;

/** The baseline for {@link KernelBenchmark}, from the libraries that {@code TREEWY_GGML} names. */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.AverageTime)
@OutputTimeUnit(TimeUnit.MILLISECONDS)
@Warmup(iterations = 1, time = 1)
@Measurement(iterations = 5, time = 1)
@Fork(1)
public class GgmlBenchmark {
    @Param({"1", "4", "16", "40"})
    public int nodes;

    @Param("1")
    public int batch;

    @Param({"true", "false"})
    public boolean snapshots;

    private GgmlContender contender;

    @Setup
    public void loadAndCheck() throws IOException {
        Ggml ggml = Ggml.load(Path.of(Objects.requireNonNull(System.getenv("TREEWY_GGML"), "set TREEWY_GGML")));
        Work work = new Work(nodes, batch, Work.LAYERS, StateType.F32);
        contender = new GgmlContender(ggml, work, BackendOptions.auto().threads(), snapshots);
        contender.check();
    }

    @Benchmark
    public void gatedDeltaNet() {
        contender.round();
    }

    @TearDown
    public void close() {
        contender.close();
    }
}
