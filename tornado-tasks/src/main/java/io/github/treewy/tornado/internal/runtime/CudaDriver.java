package io.github.treewy.tornado.internal.runtime;

import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SymbolLookup;
import java.lang.foreign.ValueLayout;
import java.lang.invoke.MethodHandle;
import java.util.HashMap;
import java.util.Map;

/** The few calls of NVIDIA's driver that TornadoVM lacks, or whose errors it drops. They use TornadoVM's context. */
@SuppressWarnings("restricted")
final class CudaDriver {
    static final String LIBRARY = System.getProperty("os.name").startsWith("Windows") ? "nvcuda.dll" : "libcuda.so.1";

    private static final int OUT_OF_MEMORY = 2;
    private static final int NON_BLOCKING = 1;

    /** A function ignores the arguments past its own, so one signature serves all. */
    private static final MethodHandle CALL = Linker.nativeLinker()
            .downcallHandle(FunctionDescriptor.of(
                    ValueLayout.JAVA_INT, ValueLayout.JAVA_LONG, ValueLayout.JAVA_LONG, ValueLayout.JAVA_LONG));

    /** An error that the driver returned. */
    static final class Failure extends RuntimeException {
        private static final long serialVersionUID = 1L;

        final boolean outOfMemory;

        private Failure(String message, int code) {
            super(message);
            outOfMemory = code == OUT_OF_MEMORY;
        }
    }

    private final SymbolLookup library = SymbolLookup.libraryLookup(LIBRARY, Arena.global());
    private final Map<String, MemorySegment> functions = new HashMap<>();
    private final MemorySegment answers = Arena.ofAuto().allocate(ValueLayout.JAVA_LONG, 2);
    private final long context;

    /** Takes the context that is current on this thread. */
    CudaDriver() {
        context = ask("cuCtxGetCurrent", 0);
    }

    /** The number of the GPU that the context is on. */
    int ordinal() {
        enter();
        return (int) ask("cuCtxGetDevice", 0);
    }

    long freeBytes() {
        enter();
        return ask("cuMemGetInfo_v2", answers.address() + Long.BYTES);
    }

    void pin(MemorySegment memory) {
        enter();
        check("cuMemHostRegister_v2", memory.address(), memory.byteSize());
    }

    /** A lost device has no pages to let go of, so errors are ignored. */
    void unpin(MemorySegment memory) {
        enter();
        call("cuMemHostUnregister", memory.address(), 0);
    }

    long createStream() {
        enter();
        return ask("cuStreamCreate", NON_BLOCKING);
    }

    void destroyStream(long stream) {
        enter();
        call("cuStreamDestroy_v2", stream, 0);
    }

    /** Launches graphs one after the other, and waits once. */
    void replay(long[] graphs, long stream) {
        enter();
        for (long graph : graphs) {
            check("cuGraphLaunch", graph, stream);
        }
        check("cuStreamSynchronize", stream, 0);
    }

    /** Throws the error that has spoilt the context, if one has. */
    void requireSound() {
        enter();
        check("cuCtxSynchronize", 0, 0);
    }

    private void enter() {
        call("cuCtxSetCurrent", context, 0);
    }

    /** The result of a function whose first argument points to it. */
    private long ask(String function, long second) {
        answers.fill((byte) 0);
        check(function, answers.address(), second);
        return answers.get(ValueLayout.JAVA_LONG, 0);
    }

    private void check(String function, long first, long second) {
        int code = call(function, first, second);
        if (code != 0) {
            String name = call("cuGetErrorName", code, answers.address()) != 0
                    ? "error " + code
                    : answers.get(ValueLayout.ADDRESS, 0)
                            .reinterpret(Integer.MAX_VALUE)
                            .getString(0);
            throw new Failure(name + " from " + function, code);
        }
    }

    private int call(String function, long first, long second) {
        MemorySegment address = functions.computeIfAbsent(function, library::findOrThrow);
        try {
            return (int) CALL.invokeExact(address, first, second, 0L);
        } catch (Throwable e) {
            throw new IllegalStateException(function + " could not be called", e);
        }
    }
}
