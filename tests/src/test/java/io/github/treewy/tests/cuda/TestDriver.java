package io.github.treewy.tests.cuda;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.github.treewy.core.BackendOptions;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SymbolLookup;
import java.lang.foreign.ValueLayout;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Collections;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/** The settings and counters of the stand-in CUDA driver, which tests/cuda-driver/README.md lists. */
@SuppressWarnings("restricted")
public final class TestDriver implements BeforeEachCallback, AfterEachCallback {
    private long brokenRules;

    /** Skips the test where this JVM was not started on the test driver. */
    public static BackendOptions cuda(boolean graphs) {
        library();
        return BackendOptions.named("tornado").withDevice("cuda:0").withCudaGraphs(graphs);
    }

    static long get(String name) {
        return call("test_driver_get", address(name));
    }

    static void set(String name, long value) {
        call("test_driver_set", address(name), value);
    }

    /** All that is held and not yet given back. */
    static Map<String, Long> live() {
        return Stream.of(
                        "allocations allocated_bytes pinned_bytes streams events graphs graph_executables modules functions"
                                .split(" "))
                .collect(Collectors.toMap(name -> name, TestDriver::get));
    }

    /** By how much some work raises a counter. */
    static long count(String name, Runnable work) {
        long before = get(name);
        work.run();
        return get(name) - before;
    }

    /** Undoes every fault. */
    static void mend() {
        Stream.of(
                        "idle_kernels refuse_allocation refuse_copy refuse_launch refuse_graph fail_launch lose_device taken_bytes"
                                .split(" "))
                .forEach(name -> set(name, 0));
        call("test_driver_mend");
    }

    /** Calls any of its functions that take and return integers. */
    static long call(String function, long... arguments) {
        MemorySegment address = library().findOrThrow(function);
        MemoryLayout[] layouts =
                Collections.nCopies(arguments.length, ValueLayout.JAVA_LONG).toArray(MemoryLayout[]::new);
        try {
            return (long) Linker.nativeLinker()
                    .downcallHandle(address, FunctionDescriptor.of(ValueLayout.JAVA_LONG, layouts))
                    .invokeWithArguments(Arrays.stream(arguments).boxed().toList());
        } catch (Throwable e) {
            throw new IllegalStateException(function, e);
        }
    }

    private static long address(String text) {
        return Arena.global().allocateFrom(text).address();
    }

    private static SymbolLookup library() {
        Optional<Path> file = Stream.of(
                        System.getenv().getOrDefault("LD_LIBRARY_PATH", "").split(":"))
                .map(folder -> Path.of(folder, "libcuda.so.1"))
                .filter(it -> Files.exists(it.resolveSibling("cuda_on_host.h")))
                .findFirst();
        assumeTrue(file.isPresent(), "not on the CUDA test driver; tests/cuda-driver/build says what it lacks");
        return SymbolLookup.libraryLookup(file.orElseThrow(), Arena.global());
    }

    @Override
    public void beforeEach(ExtensionContext context) {
        brokenRules = get("broken_rules");
    }

    @Override
    public void afterEach(ExtensionContext context) {
        if (context.getExecutionException().isEmpty()) {
            assertThat(get("broken_rules"))
                    .as("rules of the driver that were broken")
                    .isEqualTo(brokenRules);
        }
    }
}
