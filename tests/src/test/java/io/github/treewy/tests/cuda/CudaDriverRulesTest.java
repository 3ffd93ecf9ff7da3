package io.github.treewy.tests.cuda;

import static org.assertj.core.api.Assertions.assertThat;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** The test driver refuses what NVIDIA's documentation forbids; else the tests on it would show little. */
class CudaDriverRulesTest {
    private static final int INVALID_VALUE = 1;
    private static final int OUT_OF_MEMORY = 2;
    private static final int CAPTURE_UNSUPPORTED = 900;

    private final MemorySegment host = Arena.global().allocate(4096, 4096);
    private long stream;
    private long buffer;

    private static int call(String function, long... arguments) {
        return (int) TestDriver.call(function, arguments);
    }

    private long ask(String function, long argument) {
        assertThat(call(function, host.address(), argument)).isZero();
        return host.get(ValueLayout.JAVA_LONG, 0);
    }

    @BeforeEach
    void allocate() {
        // That leaves TornadoVM's context current on this thread.
        new SmallProgram(TestDriver.cuda(true), 1).close();
        stream = ask("cuStreamCreate", 0);
        buffer = ask("cuMemAlloc_v2", 64);
    }

    @AfterEach
    void free() {
        TestDriver.mend();
        call("cuStreamDestroy_v2", stream);
        call("cuMemFree_v2", buffer);
    }

    @Test
    void memoryIsFiniteBoundedAndStartsAsNaN() {
        assertThat(call("cuMemcpyDtoHAsync_v2", host.address(), buffer, 64, stream))
                .isZero();
        assertThat(host.getAtIndex(ValueLayout.JAVA_FLOAT, 15)).isNaN();
        assertThat(call("cuMemcpyDtoHAsync_v2", host.address(), buffer + 4, 64, stream))
                .isEqualTo(INVALID_VALUE);
        assertThat(call("cuMemAlloc_v2", host.address(), TestDriver.get("memory")))
                .isEqualTo(OUT_OF_MEMORY);
    }

    @Test
    void aCaptureAllowsNoAllocation() {
        assertThat(call("cuStreamBeginCapture_v2", stream, 0)).isZero();
        assertThat(call("cuMemAlloc_v2", host.address(), 64)).isEqualTo(CAPTURE_UNSUPPORTED);
        assertThat(call("cuStreamEndCapture", stream, host.address())).isNotZero();
    }

    @Test
    void aGraphKeepsTheAddressesThatItWasCapturedWith() {
        assertThat(call("cuMemHostRegister_v2", host.address(), 4096, 0)).isZero();
        call("cuStreamBeginCapture_v2", stream, 0);
        call("cuMemcpyHtoDAsync_v2", buffer, host.address(), 64, stream);
        assertThat(call("cuStreamEndCapture", stream, host.address())).isZero();
        long graph = ask("cuGraphInstantiateWithFlags", host.get(ValueLayout.JAVA_LONG, 0));
        call("cuMemFree_v2", buffer);
        buffer = ask("cuMemAlloc_v2", 64);
        assertThat(call("cuGraphLaunch", graph, stream)).isZero();
        assertThat(call("cuStreamSynchronize", stream)).isNotZero();
    }
}
