package io.github.treewy.tornado.internal.runtime;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.tornado.internal.lowering.Dialect;
import io.github.treewy.tornado.internal.lowering.LoweredProgram;
import java.util.List;
import org.junit.jupiter.api.Test;
import uk.ac.manchester.tornado.api.TaskGraph;
import uk.ac.manchester.tornado.api.TornadoExecutionPlan;
import uk.ac.manchester.tornado.api.enums.DataTransferMode;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

class RefusalsTest {
    public static void mark(IntArray array) {
        array.set(0, 1);
    }

    @Test
    void aKernelThatCannotBeCompiledFailsAndDoesNotRunAsSequentialJava() {
        var device = TornadoDevices.get(TornadoDevices.list().getFirst());
        IntArray array = new IntArray(2);
        assertThatThrownBy(() -> {
                    TaskGraph graph = new TaskGraph("refused")
                            .task("mark", RefusalsTest::mark, array)
                            .transferToHost(DataTransferMode.EVERY_EXECUTION, array);
                    new TornadoExecutionPlan(graph.snapshot())
                            .withDevice(device)
                            .withCompilerFlags(device.getTornadoVMBackend(), "-no-such-option")
                            .execute();
                })
                .hasMessageContaining("Bailout is disabled");
        assertThat(array.toHeapArray()).containsOnly(0);
    }

    @Test
    void tooLittleDeviceMemoryNamesBothSizesAndTheRemedy() {
        Program program =
                new Program(new Limits(1, 1, 1, 1, 0, 0, 0), List.of(), List.of(Buffer.floats("states", 3, 1 << 18)));
        var arrays = new LoweredProgram(program, Dialect.CUDA, false).arrays();
        DeviceLimits.checkMemory(arrays, "card", 8 << 20, 4 << 20);
        assertThatThrownBy(() -> DeviceLimits.checkMemory(arrays, "card", 2 << 20, 4 << 20))
                .isInstanceOf(BadInputException.class)
                .hasMessageContainingAll("need 4 MiB", "card has 2 MiB", "lower the memory budget");
        assertThatThrownBy(() -> DeviceLimits.checkMemory(arrays, "card", 8 << 20, 1 << 20))
                .isInstanceOf(BadInputException.class)
                .hasMessageContainingAll("'states'", "in one piece");
    }
}
