package io.github.treewy.core.internal.cpu;

import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.Rule;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.cpu.memory.NativeMemory;
import io.github.treewy.core.internal.rig.DeltaRig;
import io.github.treewy.core.internal.rig.DeltaSetup;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.core.internal.state.Speculation;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;

class CpuBackendTest {
    private static final Backends.Choice CPU =
            Backends.choose(BackendOptions.named("cpu").withThreads(3));
    private static final Limits LIMITS = new Limits(1, 4, 4, 0, 0, 0, 0);
    private static final Buffer GATE = Buffer.floats("gate", 4, 8);
    private static final Step STEP = swiGlu(Buffer.floats("up", 4, 8));

    private static Step swiGlu(Buffer up) {
        return new Step("step", List.of(new Op.SwiGlu(GATE, up)), List.of());
    }

    private static Executable load(Step step, Buffer... pools) {
        return CPU.load(new Program(LIMITS, List.of(step), List.of(pools)));
    }

    private static long workerThreads() {
        return Thread.getAllStackTraces().keySet().stream()
                .filter(thread -> thread.getName().startsWith("treewy-cpu-"))
                .count();
    }

    @Test
    void aClosedExecutableHasNoThreadsAndRefusesEveryUse() {
        long before = workerThreads();
        Executable executable = load(STEP);
        assertThat(workerThreads()).isEqualTo(before + 2);
        executable.close();
        executable.close();

        assertThat(workerThreads()).isEqualTo(before);
        assertThatIllegalStateException().isThrownBy(() -> executable.run(STEP, new BatchMetadata(LIMITS)));
        assertThatIllegalStateException().isThrownBy(() -> executable.read(GATE, 0, new float[1]));
        assertThatIllegalStateException().isThrownBy(() -> executable.write(GATE, 0, new float[1]));
        assertThatIllegalStateException().isThrownBy(() -> executable.copy(GATE, 0, 1, 1));
    }

    @Test
    void aBufferPastAllMemoryIsRefusedWithItsSizeAndLeavesNoThreads() {
        long before = workerThreads();
        assertThatThrownBy(() -> load(STEP, Buffer.floats("states", 1 << 20, 1L << 38)))
                .isInstanceOf(BadInputException.class)
                .hasMessageContainingAll("states", (1L << 60) + " bytes");
        assertThatThrownBy(() -> load(STEP, Buffer.floats("wraps", 1 << 30, 1L << 32)))
                .isInstanceOf(BadInputException.class);
        assertThat(workerThreads()).isEqualTo(before);
    }

    @Test
    void blocksAreAlignedAndZeroed() {
        try (NativeMemory memory = new NativeMemory()) {
            for (int floats = 1; floats < 100; floats++) {
                long address = memory.allocate("a block", 4L * floats);
                assertThat(address % 64).isZero();
                assertThat(VECTOR_OPS.dot(address, address, floats)).isZero();
            }
        }
    }

    @Test
    void aBufferOfTheWrongShapeIsRefusedAtLoad() {
        assertThatIllegalArgumentException().isThrownBy(() -> load(swiGlu(Buffer.floats("short", 3, 8))));
        assertThatIllegalArgumentException().isThrownBy(() -> load(swiGlu(Buffer.floats("narrow", 4, 7))));
        assertThatIllegalArgumentException().isThrownBy(() -> load(swiGlu(new Buffer("half", Buffer.Type.BF16, 4, 8))));
    }

    @Test
    void rangesOutsideABufferAndBatchesPastTheLimitsAreRefused() {
        try (Executable executable = load(STEP)) {
            Class<?> outside = IndexOutOfBoundsException.class;
            assertThatThrownBy(() -> executable.write(GATE, 31, new float[2])).isInstanceOf(outside);
            assertThatThrownBy(() -> executable.read(GATE, -1, new float[1])).isInstanceOf(outside);
            assertThatThrownBy(() -> executable.copy(GATE, 0, 30, 3)).isInstanceOf(outside);
            BatchMetadata larger = new BatchMetadata(new Limits(1, 5, 5, 0, 0, 0, 0));
            assertThatIllegalArgumentException().isThrownBy(() -> executable.run(STEP, larger));
        }
    }

    @Test
    void anItemOutsideItsPoolIsRefused() {
        try (DeltaRig rig = new DeltaRig(CPU, setup(1))) {
            rig.add(0, DraftTree.chain(1));
            rig.metadata().setSequence(0, BatchMetadata.STATE, 1);
            assertThatThrownBy(rig::run).isInstanceOf(IndexOutOfBoundsException.class);
        }
    }

    @Test
    void layersShareTheirScratch() {
        assertThat(scratchBytes(setup(5))).isPositive().isEqualTo(scratchBytes(setup(1)));
    }

    private static DeltaSetup setup(int layers) {
        Speculation speculation = new Speculation(CommitStrategy.RECONSTRUCT, 4, 4);
        return DeltaSetup.asInModel(
                new DeltaShape(1, 2, 8, 8), Rule.GATED_DELTA, StateType.F32, speculation, layers, 1);
    }

    private static long scratchBytes(DeltaSetup setup) {
        Program program = setup.program();
        try (Executable executable = CPU.load(program)) {
            return executable.allocatedBytes()
                    - program.buffers().stream()
                            .mapToLong(executable::allocatedBytes)
                            .sum();
        }
    }

    @Test
    void aJvmWithoutTheVectorModuleIsToldTheFlag() throws Exception {
        String java = Path.of(System.getProperty("java.home"), "bin", "java").toString();
        Process process = new ProcessBuilder(
                        java,
                        "-Dtreewy.cpuKernels=vector-api",
                        "-cp",
                        System.getProperty("java.class.path"),
                        ListDevices.class.getName())
                .redirectErrorStream(true)
                .start();
        String output = new String(process.getInputStream().readAllBytes(), UTF_8);
        assertThat(process.waitFor()).isNotZero();
        assertThat(output).contains("BadInputException", "--add-modules jdk.incubator.vector");
    }

    static final class ListDevices {
        public static void main(String[] arguments) {
            System.out.println(Backends.named("cpu").devices());
        }

        private ListDevices() {}
    }
}
