package io.github.treewy.tests.jmh;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.lab.internal.bench.kernel.RigContender;
import io.github.treewy.lab.internal.bench.kernel.Work;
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

/**
 * The work of {@code treewy bench kernel}. One operation is one round of the whole batch, and an iteration averages over
 * replay's ring. Run it with {@code tests/bench}.
 */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.AverageTime)
@OutputTimeUnit(TimeUnit.MILLISECONDS)
@Warmup(iterations = 3, time = 1)
@Measurement(iterations = 5, time = 1)
@Fork(1)
public class KernelBenchmark {
    @Param({"1", "4", "16", "40"})
    public int nodes;

    @Param("1")
    public int batch;

    @Param
    public CommitStrategy commit;

    @Param("F32")
    public StateType state;

    @Param("cpu")
    public String backend;

    private RigContender contender;

    @Setup
    public void loadAndCheck() {
        Work work = new Work(nodes, batch, Work.LAYERS, state);
        contender = new RigContender(Backends.choose(BackendOptions.named(backend)), work, commit);
        contender.check();
    }

    @Benchmark
    public void verifyAndCommit() {
        contender.round();
    }

    @TearDown
    public void close() {
        contender.close();
    }
}
