package io.github.treewy.lab.internal.cuda;

import io.github.treewy.core.BadInputException;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.NoSuchElementException;
import java.util.concurrent.ConcurrentHashMap;

/** Builds the emulator, which runs CUDA source on the host thread by thread, and compiles kernels for it. */
final class Harness {
    /** UndefinedBehaviorSanitizer adds exact bounds for arrays, and what a GPU traps on or computes otherwise. */
    private static final String ADDRESS = "-fsanitize=address,bounds,alignment,shift-exponent";

    /** Checks as calls compile three times as fast as checks in line, and most kernels here run only briefly. */
    private static final List<String> ADDRESS_CHECKS = List.of(
            ADDRESS,
            "-Og",
            "--param=asan-instrumentation-with-call-threshold=0",
            "-fno-sanitize-address-use-after-scope");

    private static final String THREAD = "-fsanitize=thread";

    /** What watches the kernel. */
    enum Mode {
        /** AddressSanitizer: indices out of range in global, shared and private memory. */
        ADDRESSES,
        /** ThreadSanitizer: races within a block, in shared and global memory. */
        RACES,
        /** Counts global traffic, and finds races between blocks. */
        TRAFFIC;

        private List<String> instrumentation() {
            return this == ADDRESSES ? ADDRESS_CHECKS : List.of(THREAD, "-O1");
        }

        private List<String> runtime() {
            return this == TRAFFIC ? List.of() : List.of(this == ADDRESSES ? ADDRESS : THREAD);
        }
    }

    private record Unit(CudaKernel kernel, List<String> instrumentation) {}

    private final Tools tools;
    private final Scratch scratch;
    private final ParallelJobs<String, Path> objects = ParallelJobs.ofCompiler(this::compileRuntime);
    private final ParallelJobs<Unit, Path> modules = ParallelJobs.ofCompiler(this::compileKernel);
    private final Map<Mode, List<String>> commands = new ConcurrentHashMap<>();

    Harness(Tools tools, Scratch scratch) {
        this.tools = tools;
        this.scratch = scratch;
    }

    CudaDevice device(Mode mode) {
        return new CudaDevice() {
            @Override
            public ChildProcess start() {
                return new ChildProcess(scratch, commands.computeIfAbsent(mode, Harness.this::link));
            }

            @Override
            public void prepare(CudaKernel kernel) {
                modules.start(new Unit(kernel, mode.instrumentation()));
            }

            @Override
            public Path module(CudaKernel kernel) {
                return modules.get(new Unit(kernel, mode.instrumentation()));
            }
        };
    }

    /** A kernel with no instrumentation. */
    Path plainModule(CudaKernel kernel) {
        return modules.get(new Unit(kernel, List.of("-Og")));
    }

    /** The object of one of the harness's C++ files, named without its ending. */
    Path object(String name) {
        return objects.get(name);
    }

    private List<String> link(Mode mode) {
        String name = mode.name().toLowerCase(Locale.ROOT);
        List<Path> parts = objects.all(List.of("commands", "emulator", name));
        Path program = scratch.fresh(name);
        try {
            // Kernels take the emulator's functions, the sanitizer's and libm's from the program that loads them.
            Tools.run(
                    tools.hostCompiler(),
                    mode.runtime(),
                    parts,
                    "-rdynamic",
                    "-Wl,--no-as-needed",
                    "-lm",
                    "-ldl",
                    "-o",
                    program);
        } catch (IllegalStateException e) {
            if (mode.runtime().isEmpty()) {
                throw e;
            }
            throw new BadInputException(
                    "g++ cannot link with " + mode.runtime().getFirst() + "; install libasan, libubsan and libtsan", e);
        }
        return mode.runtime().isEmpty() ? Tools.words(program) : Tools.words(fixedAddresses(), program);
    }

    /** Before GCC 14, the sanitizers can fail to start where the system randomises 32 bits of an address. */
    private List<String> fixedAddresses() {
        try {
            List<String> prefix = Tools.words(tools.onPath("setarch").orElseThrow(), "--addr-no-randomize");
            Tools.run(prefix, "true");
            return prefix;
        } catch (NoSuchElementException | IllegalStateException _) {
            return List.of();
        }
    }

    private Path compileRuntime(String name) {
        Path object = scratch.fresh(name + ".o");
        String level = name.equals("emulator") || name.equals("traffic") ? "-O2" : "-O0";
        Tools.run(tools.hostCompiler(), "-std=c++17", level, "-c", scratch.harness(name + ".cpp"), "-o", object);
        return object;
    }

    private Path compileKernel(Unit unit) {
        CudaKernel kernel = unit.kernel();
        Path module = scratch.fresh(kernel.name() + ".so");
        scratch.harness("cuda_on_host.h");
        Tools.run(
                "bash",
                scratch.harness("compile-kernel"),
                tools.hostCompiler(),
                scratch.write(kernel.name() + ".cu", kernel.source()),
                kernel.symbol(),
                module,
                unit.instrumentation(),
                "-fno-sanitize-recover=all");
        return module;
    }
}
