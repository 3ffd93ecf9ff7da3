package io.github.treewy.tornado.internal.runtime;

import io.github.treewy.tornado.internal.lowering.Launch;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import uk.ac.manchester.tornado.api.GridScheduler;
import uk.ac.manchester.tornado.api.ImmutableTaskGraph;
import uk.ac.manchester.tornado.api.TaskGraph;
import uk.ac.manchester.tornado.api.WorkerGrid;

/**
 * Has each kernel of a plan compiled once, and reports the progress.
 *
 * <p>TornadoVM compiles every task by itself, although all of one {@link Launch#variant()} have the same code. It asks
 * for a task's grid just before it looks for its code, and then the code of an earlier task is put in its place.
 */
final class KernelCache {
    private static final Logger LOG = LoggerFactory.getLogger(KernelCache.class);
    private static final long REPORT_NANOS = 3_000_000_000L;

    /** Where TornadoVM keeps the code of one task. */
    private record Slot(Object[] code, int task) {}

    private final String device;
    private final Set<String> variants = new HashSet<>();
    private final Map<String, Slot> compiled = new HashMap<>();
    private long reported;

    KernelCache(String device) {
        this.device = device;
    }

    /** One graph's tasks, and their grids. */
    final class Tasks extends GridScheduler {
        final ImmutableTaskGraph graph;
        private final List<Launch> launches;
        private final Map<String, Integer> unseen = new HashMap<>();

        /** Adds the launches to the graph, and seals it. */
        Tasks(TaskGraph open, List<Launch> launches, HostArrays host, Consumer<TaskGraph> ending) {
            this.launches = launches;
            Map<String, Integer> uses = new HashMap<>();
            for (Launch launch : launches) {
                String variant = launch.variant();
                String name = variant + "n" + uses.merge(variant, 1, Integer::sum);
                String fullName = open.getTaskGraphName() + "." + name;
                open.addTask(launch.task(name, host::get));
                addWorkerGrid(fullName, launch.grid().workers());
                unseen.put(fullName, unseen.size());
                variants.add(variant);
            }
            ending.accept(open);
            graph = open.snapshot();
        }

        @Override
        public WorkerGrid get(String fullName) {
            Integer task = unseen.remove(fullName);
            if (task != null) {
                Internals.installedCode(graph)
                        .ifPresent(code -> share(launches.get(task).variant(), new Slot(code, task)));
            }
            return super.get(fullName);
        }
    }

    private void share(String variant, Slot slot) {
        Slot earlier = compiled.putIfAbsent(variant, slot);
        if (earlier != null) {
            slot.code[slot.task] = earlier.code[earlier.task];
        } else if (compiled.size() == 1) {
            reported = System.nanoTime();
        } else if (System.nanoTime() - reported > REPORT_NANOS) {
            LOG.info("Compiling kernels for {}: {} of up to {}", device, compiled.size(), variants.size());
            reported = System.nanoTime();
        }
    }
}
