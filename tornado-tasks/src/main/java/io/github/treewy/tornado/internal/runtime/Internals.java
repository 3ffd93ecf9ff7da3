package io.github.treewy.tornado.internal.runtime;

import java.lang.reflect.Field;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import uk.ac.manchester.tornado.api.ImmutableTaskGraph;
import uk.ac.manchester.tornado.api.TaskGraph;
import uk.ac.manchester.tornado.api.common.Access;

/**
 * What TornadoVM 5.2 keeps to itself, read by reflection. Each saves time and none is needed: where a release has
 * arranged things otherwise, the answer is empty and the public API does the work.
 */
final class Internals {
    private static final Logger LOG = LoggerFactory.getLogger(Internals.class);

    private Internals() {}

    /** The handle of the CUDA graph that a task graph has captured. */
    static Optional<Long> capturedGraph(ImmutableTaskGraph graph) {
        return attempt("CUDA graphs", () -> {
            Object interpreter = interpreter(graph);
            return (Long) List.copyOf(((Map<?, ?>) field(interpreter, "executionGraphHandles")).values())
                    .getFirst();
        });
    }

    /** The compiled code of each task of a graph that is running or has run. An empty entry is compiled at its launch. */
    static Optional<Object[]> installedCode(ImmutableTaskGraph graph) {
        return attempt("code", () -> (Object[]) field(interpreter(graph), "installedCodes"));
    }

    /** How many arguments a graph's latest task writes. */
    static Optional<Integer> writtenArguments(TaskGraph graph) {
        return attempt("accesses", () -> (int) Stream.of((Access[]) field(field(graph, "taskGraphImpl"), "accesses"))
                .filter(it -> it == Access.WRITE_ONLY || it == Access.READ_WRITE)
                .count());
    }

    /** Whether the CUDA back end pins every array that it knows, and so may touch one until its plan is closed. */
    static boolean pinsHostArrays() {
        String registry = "uk.ac.manchester.tornado.drivers.cuda.mm.CUDAPinnedMemoryRegistry";
        return attempt(
                        "pinning",
                        () -> Class.forName(registry)
                                .getField("HOST_PINNING_ENABLED")
                                .getBoolean(null))
                .orElse(true);
    }

    private static <T> Optional<T> attempt(String what, Callable<T> reading) {
        try {
            return Optional.of(reading.call());
        } catch (Exception e) {
            LOG.debug("This TornadoVM does not show its {}", what, e);
            return Optional.empty();
        }
    }

    private static Object interpreter(ImmutableTaskGraph graph) throws ReflectiveOperationException {
        Object vm = field(field(field(graph, "taskGraph"), "taskGraphImpl"), "vm");
        return ((Object[]) field(vm, "tornadoVMInterpreters"))[0];
    }

    private static Object field(Object owner, String name) throws ReflectiveOperationException {
        Field field = owner.getClass().getDeclaredField(name);
        field.setAccessible(true);
        return field.get(owner);
    }
}
