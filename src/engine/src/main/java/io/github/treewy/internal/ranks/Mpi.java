package io.github.treewy.internal.ranks;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import io.github.treewy.core.BadInputException;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SymbolLookup;
import java.lang.foreign.ValueLayout;
import java.lang.invoke.MethodHandle;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Open MPI's C library, on the world communicator. Each transfer is only started, and one is under way at a time. */
@SuppressWarnings("restricted")
final class Mpi {
    /** The library of Open MPI 3 to 5, and then any. */
    private static final List<String> LIBRARIES = List.of("libmpi.so.40", "libmpi.so");

    private static final int RTLD_LAZY_GLOBAL = 0x101;
    private static final int THREAD_SERIALIZED = 2;
    private static final long IN_PLACE = 1;
    private static final int ARGUMENTS = 7;

    /** Every argument is an integer or a pointer, and C ignores those that a function does not take. */
    private static final MethodHandle CALL = Linker.nativeLinker()
            .downcallHandle(FunctionDescriptor.of(
                    JAVA_LONG, Collections.nCopies(ARGUMENTS, JAVA_LONG).toArray(new ValueLayout[0])));

    private final MemorySegment request = Arena.global().allocate(JAVA_LONG);
    private final MemorySegment answer = Arena.global().allocate(JAVA_INT);
    private final Map<String, MemorySegment> symbols = new HashMap<>();
    private final SymbolLookup library = open();
    private final long world = symbol("ompi_mpi_comm_world").address();
    private final long bytes = symbol("ompi_mpi_byte").address();
    private final long floats = symbol("ompi_mpi_float").address();
    private final long sum = symbol("ompi_mpi_op_sum").address();
    final int rank;
    final int size;

    Mpi() {
        // The JVM needs SIGSEGV for itself, and its own calls of munmap left alone.
        setVariable("OMPI_MCA_opal_signal", "", true);
        setVariable("OMPI_MCA_memory", "^patcher", false);
        // A binomial tree adds in one order whatever the size of the batch.
        setVariable("OMPI_MCA_coll_libnbc_iallreduce_algorithm", "2", false);
        call("MPI_Init_thread", 0, 0, THREAD_SERIALIZED, answer.address());
        call("MPI_Comm_rank", world, answer.address());
        rank = answer.get(JAVA_INT, 0);
        call("MPI_Comm_size", world, answer.address());
        size = answer.get(JAVA_INT, 0);
    }

    /** Its plug-ins need its symbols to be global, which Java's own loading does not make them. */
    private static SymbolLookup open() {
        try (Arena arena = Arena.ofConfined()) {
            for (String name : LIBRARIES) {
                if (libc("dlopen", arena.allocateFrom(name).address(), RTLD_LAZY_GLOBAL) != 0) {
                    return SymbolLookup.libraryLookup(name, Arena.global());
                }
            }
        }
        throw missing("no libmpi was found");
    }

    private MemorySegment symbol(String name) {
        return symbols.computeIfAbsent(
                name, _ -> library.find(name).orElseThrow(() -> missing("the libmpi that was found is another MPI's")));
    }

    private static BadInputException missing(String reason) {
        return new BadInputException(
                BadInputException.Kind.BACKEND_UNAVAILABLE,
                "tensor parallelism needs Open MPI, but " + reason
                        + "; install it (apt install openmpi-bin libopenmpi-dev), or add its folder to LD_LIBRARY_PATH");
    }

    /** For native libraries and child processes. {@link System#getenv} does not see it. */
    static void setVariable(String name, String value, boolean replace) {
        try (Arena arena = Arena.ofConfined()) {
            libc(
                    "setenv",
                    arena.allocateFrom(name).address(),
                    arena.allocateFrom(value).address(),
                    replace ? 1 : 0);
        }
    }

    void startSum(MemorySegment values) {
        call(
                "MPI_Iallreduce",
                IN_PLACE,
                values.address(),
                values.byteSize() / Float.BYTES,
                floats,
                sum,
                world,
                request.address());
    }

    void startBroadcast(MemorySegment data) {
        call("MPI_Ibcast", data.address(), data.byteSize(), bytes, 0, world, request.address());
    }

    void startSend(MemorySegment data, int to) {
        call("MPI_Isend", data.address(), data.byteSize(), bytes, to, 0, world, request.address());
    }

    void startReceive(MemorySegment data, int from) {
        call("MPI_Irecv", data.address(), data.byteSize(), bytes, from, 0, world, request.address());
    }

    /** Advances the transfer that was started, and says whether it has ended. */
    boolean test() {
        call("MPI_Test", request.address(), answer.address(), 0);
        return answer.get(JAVA_INT, 0) != 0;
    }

    void finish() {
        call("MPI_Finalize");
    }

    private void call(String name, long... arguments) {
        int code = (int) invoke(symbol(name), arguments);
        if (code != 0) {
            throw new BadInputException(
                    BadInputException.Kind.BACKEND_UNAVAILABLE, name + " failed with error " + code);
        }
    }

    private static long libc(String name, long... arguments) {
        return invoke(Linker.nativeLinker().defaultLookup().findOrThrow(name), arguments);
    }

    private static long invoke(MemorySegment function, long... arguments) {
        long[] a = Arrays.copyOf(arguments, ARGUMENTS);
        try {
            return (long) CALL.invokeExact(function, a[0], a[1], a[2], a[3], a[4], a[5], a[6]);
        } catch (Throwable e) {
            throw new IllegalStateException("a native function could not be called", e);
        }
    }
}
