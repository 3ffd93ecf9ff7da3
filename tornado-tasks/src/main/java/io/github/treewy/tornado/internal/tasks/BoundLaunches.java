package io.github.treewy.tornado.internal.tasks;

import io.github.treewy.core.internal.rig.DeltaSetup;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.tornado.Stage;
import io.github.treewy.tornado.internal.lowering.DeviceArray;
import io.github.treewy.tornado.internal.lowering.Dialect;
import io.github.treewy.tornado.internal.lowering.Grid;
import io.github.treewy.tornado.internal.lowering.Launch;
import io.github.treewy.tornado.internal.lowering.LoweredProgram;
import java.lang.foreign.Arena;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicInteger;
import uk.ac.manchester.tornado.api.GridScheduler;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.TaskGraph;
import uk.ac.manchester.tornado.api.enums.DataTransferMode;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.TornadoNativeArray;

/** The engine's launches for one sequence and one layer, on a caller's arrays. */
public final class BoundLaunches {
    private static final AtomicInteger INSTANCES = new AtomicInteger();

    private final String prefix = "treewy" + INSTANCES.incrementAndGet() + "_";
    private final Map<Stage, Launch> launches = new EnumMap<>(Stage.class);
    private final Map<DeviceArray, TornadoNativeArray> arrays = new HashMap<>();
    private final RoundMetadata metadata;

    /** {@code given} holds the caller's array for some of the setup's buffers. The rest are made here. */
    public BoundLaunches(DeltaSetup setup, boolean staged, Map<Buffer, FloatArray> given, RoundMetadata metadata) {
        this.metadata = metadata;
        Program program = setup.program();
        LoweredProgram lowered = new LoweredProgram(program, Dialect.PORTABLE, staged);
        List<Launch> inOrder =
                lowered.launches(program.steps().getFirst(), lowered.buckets().getLast());
        List<Stage> stages = order(staged);
        for (int i = 0; i < stages.size(); i++) {
            launches.put(stages.get(i), inOrder.get(i));
        }
        given.forEach((buffer, array) -> arrays.put(lowered.array(buffer), array));
        arrays.put(lowered.metadata(), metadata.words());
    }

    /** The stages of a whole round. */
    public static List<Stage> order(boolean staged) {
        return staged
                ? List.of(Stage.ANCESTOR_MASK, Stage.PSEUDO_VALUES, Stage.SOLVE, Stage.RECONSTRUCTION)
                : List.of(Stage.ANCESTOR_MASK, Stage.FUSED);
    }

    /** Adds a stage's task, its grid, and the transfers of the arrays that are not the caller's. */
    public void add(Stage stage, TaskGraph graph, GridScheduler grids) {
        Launch launch = Objects.requireNonNull(launches.get(stage));
        if (stage == Stage.ANCESTOR_MASK) {
            graph.transferToDevice(DataTransferMode.EVERY_EXECUTION, metadata.words());
        }
        for (DeviceArray array : launch.arrays()) {
            if (!arrays.containsKey(array)) {
                TornadoNativeArray own = array.allocate(Arena.ofAuto());
                arrays.put(array, own);
                graph.transferToDevice(DataTransferMode.FIRST_EXECUTION, own);
            }
        }
        String id = prefix + launch.name();
        graph.addTask(launch.task(id, array -> Objects.requireNonNull(arrays.get(array))));
        grids.addWorkerGrid(graph.getTaskGraphName() + "." + id, launch.grid().workers());
        if (stage == Stage.RECONSTRUCTION || stage == Stage.FUSED) {
            graph.task(prefix + "done", RoundMetadata::markDone, new KernelContext(), metadata.words())
                    .transferToHost(DataTransferMode.EVERY_EXECUTION, metadata.words());
            grids.addWorkerGrid(graph.getTaskGraphName() + "." + prefix + "done", new Grid(1, 1, 1, 1).workers());
        }
    }
}
