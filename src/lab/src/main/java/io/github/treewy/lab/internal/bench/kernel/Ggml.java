package io.github.treewy.lab.internal.bench.kernel;

import io.github.treewy.core.BadInputException;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SymbolLookup;
import java.lang.foreign.ValueLayout;
import java.lang.invoke.MethodHandle;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** llama.cpp's tensor library, called through the foreign function API. It stays loaded until the process ends. */
@SuppressWarnings("restricted")
public final class Ggml {
    private static final Pattern CPU_LIBRARY = Pattern.compile("(lib)?ggml-cpu[\\w-]*\\.(so|dylib|dll)");
    /** This variant uses AMX, and crashes where the system advertises it without enabling it. */
    private static final String AMX_VARIANT = "sapphirerapids";
    /** {@code ggml_init_params}: mem_size, mem_buffer, no_alloc. */
    private static final MemoryLayout INIT_PARAMS = MemoryLayout.structLayout(
            ValueLayout.JAVA_LONG, ValueLayout.ADDRESS, ValueLayout.JAVA_BOOLEAN, MemoryLayout.paddingLayout(7));

    /** Several times the size of {@code ggml_threadpool_params}, which ggml fills. */
    private static final long POOL_PARAMS_BYTES = 4096;

    private static final long HUGE_PAGE = 2L << 20;
    private static final int MADV_HUGEPAGE = 14;

    private final Path file;
    private final SymbolLookup symbols;
    private final Map<String, MethodHandle> handles = new HashMap<>();

    private Ggml(Path file) {
        this.file = file;
        try {
            symbols = SymbolLookup.libraryLookup(file, Arena.global());
        } catch (IllegalArgumentException e) {
            throw new BadInputException(
                    file + " is not a library that this machine can load; give --ggml llama.cpp's library folder", e);
        }
    }

    /** Loads the CPU variant that is named, or else the best one in the folder or beside the file. */
    public static Ggml load(Path path) throws IOException {
        if (!Files.exists(path)) {
            throw new BadInputException(path + " does not exist; give --ggml llama.cpp's library folder");
        }
        Ggml ggml = isCpuLibrary(path) ? new Ggml(path) : best(path.toRealPath());
        if (ggml.score() == 0) {
            throw new BadInputException(
                    ggml.file + " needs instructions that this processor lacks; give --ggml its folder");
        }
        for (String needed : List.of("ggml_gated_delta_net", "ggml_backend_cpu_init")) {
            ggml.symbol(needed);
        }
        return ggml;
    }

    private static Ggml best(Path path) throws IOException {
        boolean folder = Files.isDirectory(path);
        try (Stream<Path> files = Files.list(folder ? path : path.resolveSibling("."))) {
            Optional<Ggml> best = files.filter(Ggml::isCpuLibrary)
                    .filter(file -> !String.valueOf(file.getFileName()).contains(AMX_VARIANT))
                    .sorted()
                    .map(Ggml::new)
                    .max(Comparator.comparingInt(Ggml::score));
            if (best.isEmpty() && folder) {
                throw new BadInputException(
                        path + " holds no ggml-cpu library; give --ggml llama.cpp's library folder");
            }
            return best.orElseGet(() -> new Ggml(path));
        }
    }

    private static boolean isCpuLibrary(Path path) {
        return CPU_LIBRARY.matcher(String.valueOf(path.getFileName())).matches();
    }

    /** How well a variant suits this processor, or 0 if it cannot run. A build with one variant has no score. */
    private int score() {
        return symbols.find("ggml_backend_score").isEmpty()
                ? 1
                : (int) call("ggml_backend_score", ValueLayout.JAVA_INT);
    }

    String name() {
        return String.valueOf(file.getFileName());
    }

    /** A context that owns this many bytes for its tensors and graphs. */
    MemorySegment context(long bytes) {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment params = arena.allocate(INIT_PARAMS);
            params.set(ValueLayout.JAVA_LONG, 0, bytes);
            MemorySegment context =
                    (MemorySegment) call("ggml_init", FunctionDescriptor.of(ValueLayout.ADDRESS, INIT_PARAMS), params);
            askForHugePages(pointer("ggml_get_mem_buffer", context).address(), bytes);
            return context;
        }
    }

    /** Our CPU back end asks Linux for huge pages, so the baseline gets them too. */
    private void askForHugePages(long address, long bytes) {
        long first = (address + HUGE_PAGE - 1) & -HUGE_PAGE;
        if (System.getProperty("os.name").equals("Linux") && first < address + bytes) {
            run("madvise", first, (address + bytes - first) & -HUGE_PAGE, MADV_HUGEPAGE);
        }
    }

    /** Threads that last, as llama.cpp's do. Without them ggml starts new ones for every graph. */
    MemorySegment threadPool(int threads) {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment params = arena.allocate(POOL_PARAMS_BYTES, Long.BYTES);
            run("ggml_threadpool_params_init", params, threads);
            return pointer("ggml_threadpool_new", params);
        }
    }

    MemorySegment pointer(String function, Object... arguments) {
        return (MemorySegment) call(function, ValueLayout.ADDRESS, arguments);
    }

    void run(String function, Object... arguments) {
        call(function, FunctionDescriptor.ofVoid(layouts(arguments)), arguments);
    }

    /** The C types of the arguments follow from their Java types: int, int64_t or a pointer. */
    Object call(String function, ValueLayout result, Object... arguments) {
        return call(function, FunctionDescriptor.of(result, layouts(arguments)), arguments);
    }

    private static MemoryLayout[] layouts(Object... arguments) {
        return Arrays.stream(arguments)
                .map(argument -> switch (argument) {
                    case Integer _ -> ValueLayout.JAVA_INT;
                    case Long _ -> ValueLayout.JAVA_LONG;
                    default -> ValueLayout.ADDRESS;
                })
                .toArray(MemoryLayout[]::new);
    }

    private Object call(String function, FunctionDescriptor type, Object... arguments) {
        MethodHandle handle =
                handles.computeIfAbsent(function, _ -> Linker.nativeLinker().downcallHandle(symbol(function), type));
        try {
            return handle.invokeWithArguments(arguments);
        } catch (Throwable e) {
            throw new IllegalStateException("cannot call " + function, e);
        }
    }

    private MemorySegment symbol(String function) {
        return symbols.find(function)
                .orElseThrow(() -> new BadInputException(
                        file + " has no " + function + "; use the libraries of llama.cpp v0.4.0 or later"));
    }
}
