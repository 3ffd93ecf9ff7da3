package io.github.treewy.tornado.internal.runtime;

import io.github.treewy.tornado.internal.lowering.DeviceArray;
import io.github.treewy.tornado.internal.lowering.Launch;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import uk.ac.manchester.tornado.api.DataRange;
import uk.ac.manchester.tornado.api.GridScheduler;
import uk.ac.manchester.tornado.api.ImmutableTaskGraph;
import uk.ac.manchester.tornado.api.TaskGraph;
import uk.ac.manchester.tornado.api.TornadoExecutionPlan;
import uk.ac.manchester.tornado.api.TornadoExecutionResult;
import uk.ac.manchester.tornado.api.TornadoProfilerResult;
import uk.ac.manchester.tornado.api.common.TornadoDevice;
import uk.ac.manchester.tornado.api.enums.DataTransferMode;
import uk.ac.manchester.tornado.api.enums.ProfilerMode;
import uk.ac.manchester.tornado.api.enums.TornadoDeviceType;
import uk.ac.manchester.tornado.api.enums.TornadoVMBackendType;

/**
 * Task graphs that share device arrays and may run in any order.
 *
 * <p>In TornadoVM a device buffer belongs to one graph, and another takes it over from whichever graph ran last. So a
 * home graph uploads all shared arrays once, and every other graph consumes them all, needed or not.
 *
 * <p>Compiled code is cached under the names of graph and task. Here all graphs have one name, and a task is named for
 * its {@link Launch#variant()}, so graphs share compiled kernels across layers, steps and buckets. Names within a graph
 * must differ, so a variant is compiled once for each time that it occurs in one graph.
 */
final class GraphSet implements AutoCloseable {
    /** A graph's list of tasks has 8,192 bytes, and a task of 20 arguments takes 115. */
    private static final int TASKS_IN_A_GRAPH = 64;

    /** How often a variant may occur in a graph. Longer graphs wait less for the host, and take longer to compile. */
    private static final int GPU_REPEATS = 32;

    private static final int CPU_REPEATS = 8;

    private static final String NAME = "treewy";

    /** Graphs that run one after the other. */
    record Chain(int first, int end) {}

    private final TornadoDevice device;
    private final HostArrays host;
    private final Object[] shared;
    private final Launch idle;
    private final Chain opening;
    private final List<ImmutableTaskGraph> graphs = new ArrayList<>();
    private final List<GridScheduler> grids = new ArrayList<>();
    private final List<Integer> replayed = new ArrayList<>();
    private @Nullable TornadoExecutionPlan plan;
    private @Nullable TornadoExecutionResult last;
    private @Nullable Consumer<TornadoProfilerResult> profiler;

    /**
     * A graph that belongs to the plans of two sets. It runs in the lender's and then first in the borrower's, and so
     * carries device buffers across.
     */
    record Loan(ImmutableTaskGraph graph, GridScheduler grid, Object[] arrays) {}

    /**
     * @param idle a launch that does nothing
     * @param loan another set's arrays that this one reads too; that set must be closed later
     */
    GraphSet(TornadoDevice device, HostArrays host, List<DeviceArray> shared, Launch idle, @Nullable Loan loan) {
        this.device = device;
        this.host = host;
        this.idle = idle;
        Object[] own = shared.stream().map(host::get).toArray();
        this.shared = loan == null
                ? own
                : Stream.concat(Stream.of(own), Stream.of(loan.arrays)).toArray();
        // Only EVERY_EXECUTION uploads an array that no task takes. The home graph runs once.
        TaskGraph home = new TaskGraph(NAME).transferToDevice(DataTransferMode.EVERY_EXECUTION, own);
        if (loan != null) {
            graphs.add(loan.graph);
            grids.add(loan.grid);
            home.consumeFromDevice(NAME, loan.arrays);
        }
        addTasks(home, List.of(idle));
        graphs.add(home.persistOnDevice(own).snapshot());
        opening = new Chain(0, graphs.size());
    }

    /** Adds a graph that holds the shared arrays and does nothing. */
    Chain addCarrier() {
        TaskGraph graph = new TaskGraph(NAME).consumeFromDevice(NAME, shared);
        addTasks(graph, List.of(idle));
        graphs.add(graph.snapshot());
        return new Chain(graphs.size() - 1, graphs.size());
    }

    /** Lends shared arrays, by way of a carrier. */
    Loan lend(Chain carrier, List<DeviceArray> arrays) {
        run(carrier);
        return new Loan(
                graphs.get(carrier.first),
                grids.get(carrier.first),
                arrays.stream().map(host::get).toArray());
    }

    /**
     * Adds launches, in as many graphs as they need.
     *
     * @param inputs arrays that are not shared, uploaded at every run
     * @param outputs arrays that are not shared, each written by one launch and then downloaded
     * @param replay whether to capture the graphs as CUDA graphs
     */
    Chain add(List<Launch> launches, List<DeviceArray> inputs, List<DeviceArray> outputs, boolean replay) {
        int first = graphs.size();
        Object[] uploads = inputs.stream().map(host::get).toArray();
        for (List<Launch> part : split(launches)) {
            // TornadoVM compiles a graph's last task anew whatever its cache holds, so that one should be tiny.
            if (part.getLast().arrays().stream().noneMatch(outputs::contains)) {
                part.add(idle);
            }
            TaskGraph graph = new TaskGraph(NAME).consumeFromDevice(NAME, shared);
            if (graphs.size() == first) {
                graph.transferToDevice(DataTransferMode.EVERY_EXECUTION, uploads);
            } else {
                graph.consumeFromDevice(NAME, uploads);
            }
            addTasks(graph, part);
            graph.transferToHost(DataTransferMode.EVERY_EXECUTION, arraysOf(part, outputs::contains));
            if (replay) {
                replayed.add(graphs.size());
            }
            graphs.add(graph.snapshot());
        }
        return new Chain(first, graphs.size());
    }

    private List<List<Launch>> split(List<Launch> launches) {
        int repeats = device.getDeviceType() == TornadoDeviceType.GPU ? GPU_REPEATS : CPU_REPEATS;
        List<List<Launch>> parts = new ArrayList<>();
        Map<String, Integer> seen = new HashMap<>();
        for (Launch launch : launches) {
            String variant = launch.variant();
            if (parts.isEmpty()
                    || parts.getLast().size() == TASKS_IN_A_GRAPH
                    || seen.getOrDefault(variant, 0) == repeats) {
                parts.add(new ArrayList<>());
                seen.clear();
            }
            seen.merge(variant, 1, Integer::sum);
            parts.getLast().add(launch);
        }
        return parts;
    }

    private void addTasks(TaskGraph graph, List<Launch> launches) {
        graph.transferToDevice(
                DataTransferMode.FIRST_EXECUTION, arraysOf(launches, it -> it.role() == DeviceArray.Role.PARAMS));
        GridScheduler scheduler = new GridScheduler();
        Map<String, Integer> seen = new HashMap<>();
        for (Launch launch : launches) {
            String id = launch.variant() + "n" + seen.merge(launch.variant(), 1, Integer::sum);
            graph.addTask(launch.task(id, host::get));
            scheduler.addWorkerGrid(NAME + "." + id, launch.grid().workers());
        }
        grids.add(scheduler);
    }

    private Object[] arraysOf(List<Launch> launches, Predicate<DeviceArray> wanted) {
        return launches.stream()
                .flatMap(it -> it.arrays().stream())
                .filter(wanted)
                .distinct()
                .map(host::get)
                .toArray();
    }

    /** Uploads the shared arrays. No graph can be added after this; each is compiled at its first run. */
    void start() {
        plan = new TornadoExecutionPlan(graphs.toArray(ImmutableTaskGraph[]::new));
        // The default flags allow fast math, which loses NaNs and the exact rounding to BF16.
        plan.withDevice(device).withCompilerFlags(TornadoVMBackendType.OPENCL, "-w");
        for (int graph : replayed) {
            plan.withGraph(graph).withCUDAGraph();
        }
        run(opening);
    }

    void run(Chain chain) {
        for (int graph = chain.first; graph < chain.end; graph++) {
            // A plan keeps every result that it returns, so runs go through the throw-away plans of withGraph.
            last = Objects.requireNonNull(plan)
                    .withGraph(graph)
                    .withGridScheduler(grids.get(graph))
                    .execute();
            if (profiler != null) {
                profiler.accept(last.getProfilerResult());
            }
        }
    }

    /** Brings a range of a shared array to its copy on the host. */
    void download(DeviceArray array, long offset, int count) {
        if (count > 0) {
            Objects.requireNonNull(last)
                    .transferToHost(
                            new DataRange(host.get(array)).withOffset(offset).withSize(count));
        }
    }

    void profile(Consumer<TornadoProfilerResult> listener) {
        profiler = listener;
        Objects.requireNonNull(plan).withProfiler(ProfilerMode.SILENT);
    }

    @Override
    public void close() {
        if (plan != null) {
            plan.withAllGraphs().freeDeviceMemory();
        }
    }
}
