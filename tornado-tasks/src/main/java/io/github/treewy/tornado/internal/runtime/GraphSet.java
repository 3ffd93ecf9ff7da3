package io.github.treewy.tornado.internal.runtime;

import io.github.treewy.tornado.internal.lowering.DeviceArray;
import io.github.treewy.tornado.internal.lowering.Launch;
import io.github.treewy.tornado.internal.lowering.TransferLaunches;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import uk.ac.manchester.tornado.api.DataRange;
import uk.ac.manchester.tornado.api.ImmutableTaskGraph;
import uk.ac.manchester.tornado.api.TaskGraph;
import uk.ac.manchester.tornado.api.TornadoExecutionPlan;
import uk.ac.manchester.tornado.api.TornadoExecutionResult;
import uk.ac.manchester.tornado.api.TornadoProfilerResult;
import uk.ac.manchester.tornado.api.enums.DataTransferMode;
import uk.ac.manchester.tornado.api.enums.ProfilerMode;
import uk.ac.manchester.tornado.api.enums.TornadoVMBackendType;
import uk.ac.manchester.tornado.api.exceptions.TornadoInternalError;
import uk.ac.manchester.tornado.api.types.arrays.TornadoNativeArray;

/**
 * Task graphs that share device arrays and may run in any order.
 *
 * <p>In TornadoVM a device buffer belongs to one graph. A home graph ends up with all shared arrays, and the others name
 * it as their source. Release 5.2 takes the buffers from whichever graph ran last whatever the name, so every graph
 * consumes them all, needed or not.
 */
final class GraphSet implements AutoCloseable {

    private static final Logger LOG = LoggerFactory.getLogger(GraphSet.class);
    private static final String HOME = "treewy_home";

    /** Graphs that run one after the other. */
    record Chain(int first, int end) {}

    /** A graph that holds arrays, under a name that another can take them by. */
    private record Source(String name, Object[] arrays) {}

    /** A graph of two plans. It runs in the lender's and then first in the borrower's, and so carries buffers across. */
    record Loan(KernelCache.Tasks carrier, Object[] arrays) {}

    private final OpenDevice device;
    private final HostArrays host;
    private final Launch idle;
    private final KernelCache kernels;
    private final GraphSplitter splitter;
    private final List<KernelCache.Tasks> graphs = new ArrayList<>();
    private final Set<Integer> captured = new HashSet<>();
    private final @Nullable Loan loan;
    private Source source = new Source(HOME, new Object[0]);
    private @Nullable TornadoExecutionPlan plan;
    private @Nullable TornadoExecutionResult last;
    private @Nullable Consumer<TornadoProfilerResult> profiler;

    /**
     * @param idle a launch that does nothing
     * @param loan another set's arrays that this one reads too; that set must be closed later
     */
    GraphSet(OpenDevice device, HostArrays host, Launch idle, @Nullable Loan loan) {
        this.device = device;
        this.host = host;
        this.idle = idle;
        this.loan = loan;
        kernels = new KernelCache(device.listed.id());
        splitter = new GraphSplitter(device, host);
        if (loan != null) {
            graphs.add(loan.carrier);
            source = new Source("treewy_carrier", loan.arrays);
        }
    }

    /** Adds a graph that uploads some of the shared arrays. These graphs come first, and run once, in order. */
    Chain addUpload(List<DeviceArray> arrays, boolean lastOne) {
        String name = lastOne ? HOME : "treewy_upload" + graphs.size();
        Object[] own = host.all(arrays);
        // Only EVERY_EXECUTION uploads an array that no task takes.
        TaskGraph graph = consumer(name).transferToDevice(DataTransferMode.EVERY_EXECUTION, own);
        source = new Source(
                name, Stream.concat(Stream.of(source.arrays), Stream.of(own)).toArray());
        return append(graph, List.of(idle), it -> it.persistOnDevice(own));
    }

    /** Adds a graph that holds the shared arrays and does nothing. */
    Chain addCarrier() {
        return append(consumer("treewy_carrier"), List.of(idle), _ -> {});
    }

    /** Lends shared arrays, by way of a carrier. */
    Loan lend(Chain carrier, List<DeviceArray> arrays) {
        run(carrier);
        return new Loan(graphs.get(carrier.first), host.all(arrays));
    }

    /**
     * Adds launches, in as many graphs as they need.
     *
     * @param inputs arrays that are not shared, uploaded at every run
     * @param output an array that is not shared, written by the last launches and then downloaded
     * @param capture whether to capture the graphs as CUDA graphs
     */
    Chain add(List<Launch> launches, List<DeviceArray> inputs, DeviceArray output, boolean capture) {
        int first = graphs.size();
        List<List<Launch>> parts = splitter.split(launches, output, source.arrays.length);
        for (int i = 0; i < parts.size(); i++) {
            TaskGraph graph = device.newGraph("treewy_work" + graphs.size());
            if (i == 0) {
                graph.consumeFromDevice(source.name, source.arrays)
                        .transferToDevice(DataTransferMode.EVERY_EXECUTION, host.all(inputs));
            } else {
                String before = "treewy_work" + (graphs.size() - 1);
                graph.consumeFromDevice(before, source.arrays).consumeFromDevice(before, host.all(inputs));
            }
            Object[] outputs = host.all(i == parts.size() - 1 ? List.of(output) : List.of());
            if (capture) {
                captured.add(graphs.size());
            }
            append(graph, parts.get(i), it -> it.transferToHost(DataTransferMode.EVERY_EXECUTION, outputs));
        }
        return new Chain(first, graphs.size());
    }

    private TaskGraph consumer(String name) {
        return device.newGraph(name).consumeFromDevice(source.name, source.arrays);
    }

    private Chain append(TaskGraph graph, List<Launch> launches, Consumer<TaskGraph> ending) {
        graph.transferToDevice(
                DataTransferMode.FIRST_EXECUTION,
                host.all(launches.stream()
                        .flatMap(it -> it.arrays().stream())
                        .filter(it -> it.role() == DeviceArray.Role.PARAMS)
                        .distinct()
                        .toList()));
        // Each graph allocates a buffer for the context, and frees only what it was told to transfer.
        graph.transferToDevice(DataTransferMode.FIRST_EXECUTION, TransferLaunches.KERNEL_CONTEXT);
        graphs.add(kernels.new Tasks(graph, launches, host, ending));
        return new Chain(graphs.size() - 1, graphs.size());
    }

    /** No graph can be added after this; each is compiled at its first run. */
    void start() {
        plan = new TornadoExecutionPlan(graphs.stream().map(it -> it.graph).toArray(ImmutableTaskGraph[]::new));
        // The default flags allow fast math, which loses NaNs and the exact rounding to BF16.
        plan.withDevice(device.tornado).withCompilerFlags(TornadoVMBackendType.OPENCL, "-w");
        for (int graph : captured) {
            plan.withGraph(graph).withCUDAGraph();
        }

        if (loan != null) {
            run(new Chain(0, 1));
        }
    }

    void run(Chain chain) {
        for (int graph = chain.first; graph < chain.end; graph++) {
            // A plan keeps every result that it returns, so runs go through the throw-away plans of withGraph.
            last = Objects.requireNonNull(plan)
                    .withGraph(graph)
                    .withGridScheduler(graphs.get(graph))
                    .execute();
            if (profiler != null) {
                profiler.accept(last.getProfilerResult());
            }
        }
    }

    /** The CUDA graphs of a chain that has run, or none if they cannot be launched without TornadoVM. */
    long[] capturedGraphs(Chain chain) {
        long[] handles = IntStream.range(chain.first, chain.end)
                .filter(graph -> captured.contains(graph) && profiler == null)
                .mapToObj(graph -> Internals.capturedGraph(graphs.get(graph).graph))
                .flatMapToLong(handle -> handle.stream().mapToLong(Long::longValue))
                .toArray();
        return handles.length == chain.end - chain.first ? handles : new long[0];
    }

    /** Brings a range of a shared array to its copy on the host, and fails if the driver lost the transfer. */
    void download(DeviceArray array, long offset, int count) {
        TornadoNativeArray copy = host.get(array);
        int size = copy.getElementSize();
        MemorySegment end = copy.getSegment().asSlice((offset + count - 1) * size, size);
        // The last element may be one of these patterns by chance, but not both.
        for (byte pattern : new byte[] {0x5a, 0x3c}) {
            MemorySegment before = MemorySegment.ofArray(new byte[size]).fill(pattern);
            end.copyFrom(before);
            Objects.requireNonNull(last)
                    .transferToHost(new DataRange(copy).withOffset(offset).withSize(count));
            if (end.mismatch(before) >= 0) {
                return;
            }
        }
        throw new IllegalStateException("a copy of '" + array + "' from the device did not arrive");
    }

    void profile(Consumer<TornadoProfilerResult> listener) {
        profiler = listener;
        Objects.requireNonNull(plan).withProfiler(ProfilerMode.SILENT);
    }

    @Override
    public void close() {
        if (plan == null) {
            return;
        }
        for (int graph = loan == null ? 0 : 1; graph < graphs.size(); graph++) {
            try {
                // Freeing a graph drops the plan's queue, and without a queue the next one's CUDA graph would stay.
                if (captured.contains(graph)) {
                    device.tornado.sync(plan.getId());
                }
                plan.withGraph(graph).freeDeviceMemory();
            } catch (RuntimeException | TornadoInternalError e) {
                // That happens to a graph whose allocation failed half-way, or on a lost device.
                LOG.debug("A task graph was not freed whole", e);
            }
        }
        device.tornado.getDeviceContext().reset(plan.getId());
    }
}
