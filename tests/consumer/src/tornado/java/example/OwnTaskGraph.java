package example;

import io.github.treewy.core.DraftTree;
import io.github.treewy.tornado.TreeDeltaTasks;
import java.util.Arrays;
import uk.ac.manchester.tornado.api.GridScheduler;
import uk.ac.manchester.tornado.api.TaskGraph;
import uk.ac.manchester.tornado.api.TornadoExecutionPlan;
import uk.ac.manchester.tornado.api.annotations.Parallel;
import uk.ac.manchester.tornado.api.enums.DataTransferMode;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;

/** Verifies a root and its two children between two tasks of its own, and then commits the second child. */
public class OwnTaskGraph {
    public static void scale(FloatArray from, FloatArray to, float factor) {
        for (@Parallel int i = 0; i < from.getSize(); i++) {
            to.set(i, factor * from.get(i));
        }
    }

    public static void main(String[] args) throws Exception {
        FloatArray input = FloatArray.fromElements(1.5f, 3, 4);
        FloatArray q = FloatArray.fromElements(1, 1, 1, 1, 1, 1);
        FloatArray k = FloatArray.fromElements(1, 0, 1, 0, 0, 1);
        FloatArray g = FloatArray.fromElements(0, 0, 0);
        FloatArray beta = FloatArray.fromElements(0.5f, 0.5f, 0.5f);
        FloatArray state = FloatArray.fromElements(1, 2);
        FloatArray v = new FloatArray(3);
        FloatArray o = new FloatArray(3);
        FloatArray result = new FloatArray(3);

        TreeDeltaTasks tasks = TreeDeltaTasks.builder(3, 1, 1, 2, 1) // nodes, key heads, value heads, dk, dv
                .q(q).k(k).v(v).g(g).beta(beta).state(state).outputs(o)
                .build();
        GridScheduler grids = new GridScheduler();
        TaskGraph graph = new TaskGraph("layer")
                .transferToDevice(DataTransferMode.EVERY_EXECUTION, input, q, k, g, beta)
                .transferToDevice(DataTransferMode.FIRST_EXECUTION, state, v, o)
                .task("before", OwnTaskGraph::scale, input, v, 2f);
        tasks.addTo(graph, grids);
        graph.task("after", OwnTaskGraph::scale, o, result, 10f)
                .transferToHost(DataTransferMode.EVERY_EXECUTION, result, state);

        try (TornadoExecutionPlan plan = new TornadoExecutionPlan(graph.snapshot())) {
            plan.withGridScheduler(grids);
            tasks.setTree(DraftTree.ofParents(-1, 0, 0));
            plan.execute();
            System.out.println("outputs " + Arrays.toString(result.toHeapArray()));
            tasks.accept(2);
            tasks.setTree(DraftTree.chain(0));
            plan.execute();
            System.out.println("state " + Arrays.toString(state.toHeapArray()));
        }
    }
}
