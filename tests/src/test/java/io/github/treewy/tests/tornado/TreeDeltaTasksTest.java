package io.github.treewy.tests.tornado;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.github.treewy.core.DraftTree;
import io.github.treewy.core.Rule;
import io.github.treewy.core.internal.reference.Exact;
import io.github.treewy.core.internal.reference.NodeInputs;
import io.github.treewy.core.internal.reference.Recurrence;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.tornado.Stage;
import io.github.treewy.tornado.TreeDeltaTasks;
import java.lang.foreign.MemorySegment;
import java.util.Arrays;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import uk.ac.manchester.tornado.api.GridScheduler;
import uk.ac.manchester.tornado.api.TaskGraph;
import uk.ac.manchester.tornado.api.TornadoExecutionPlan;
import uk.ac.manchester.tornado.api.enums.DataTransferMode;
import uk.ac.manchester.tornado.api.exceptions.TornadoExecutionPlanException;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;

/** The public tasks in a graph of the test's own, against the fp64 recurrence. */
class TreeDeltaTasksTest {
    private static final DeltaShape SHAPE = new DeltaShape(2, 4, 20, 40);
    private static final int NODES = 60;

    private final FloatArray q = new FloatArray(NODES * SHAPE.keyWidth());
    private final FloatArray k = new FloatArray(NODES * SHAPE.keyWidth());
    private final FloatArray v = new FloatArray(NODES * SHAPE.valueWidth());
    private final FloatArray g = new FloatArray(NODES * SHAPE.valueHeads());
    private final FloatArray beta = new FloatArray(NODES * SHAPE.valueHeads());
    private final FloatArray o = new FloatArray(NODES * SHAPE.valueWidth());
    private final FloatArray u = new FloatArray(NODES * SHAPE.valueWidth());
    private final FloatArray state = new FloatArray(SHAPE.stateElements());
    private final GridScheduler grids = new GridScheduler();

    private TreeDeltaTasks.Builder builder() {
        return TreeDeltaTasks.builder(NODES, 2, 4, 20, 40)
                .q(q)
                .k(k)
                .v(v)
                .g(g)
                .beta(beta)
                .state(state)
                .outputs(o);
    }

    @ParameterizedTest
    @CsvSource({"false, GATED_DELTA", "true, GATED_DELTA", "false, MAMBA2"})
    void roundsWithChangingTreesFollowTheRecurrence(boolean singly, Rule rule) throws TornadoExecutionPlanException {
        boolean withU = rule == Rule.GATED_DELTA;
        TreeDeltaTasks tasks =
                (withU ? builder().pseudoValues(u) : builder()).rule(rule).build();
        TaskGraph graph = new TaskGraph("own" + singly + rule)
                .transferToDevice(DataTransferMode.EVERY_EXECUTION, q, k, v, g, beta)
                .transferToDevice(DataTransferMode.FIRST_EXECUTION, state);
        if (singly) {
            tasks.addTo(graph, grids, Stage.ANCESTOR_MASK, Stage.PSEUDO_VALUES);
            tasks.addTo(graph, grids, Stage.SOLVE, Stage.RECONSTRUCTION);
        } else {
            tasks.addTo(graph, grids);
        }
        graph.transferToHost(
                DataTransferMode.EVERY_EXECUTION, withU ? new Object[] {o, u, state} : new Object[] {o, state});

        SplittableRandom random = new SplittableRandom(1);
        fill(state, NodeInputs.gaussian(SHAPE.stateElements(), random));
        double[] expected = Exact.widen(state.toHeapArray());
        try (TornadoExecutionPlan plan = new TornadoExecutionPlan(graph.snapshot())) {
            plan.withGridScheduler(grids);
            for (int size : new int[] {5, NODES, 1, 17, 9, 33}) {
                DraftTree tree = DraftTree.ofParents(IntStream.range(0, size)
                        .map(node -> random.nextInt(Math.max(-1, node - 6), node))
                        .toArray());
                NodeInputs inputs = NodeInputs.random(SHAPE, size, random);
                fill(q, inputs.q());
                fill(k, inputs.k());
                fill(v, inputs.v());
                fill(g, inputs.g());
                fill(beta, inputs.beta());
                tasks.setTree(tree);
                plan.execute();
                if (size == 17) {
                    plan.execute();
                } // must not commit twice
                int accepted = size == 9 ? -1 : size - 1;
                Exact exact = Recurrence.run(rule, tree, inputs, expected, accepted);
                assertClose(state, expected);
                assertClose(o, exact.o());
                if (withU) {
                    assertClose(u, exact.u());
                }
                tasks.accept(accepted);
                expected = exact.state();
            }
            tasks.setTree(DraftTree.chain(0));
            plan.execute();
            assertClose(state, expected);
        }
    }

    @Test
    void aWrongShapeOrOrderIsNamed() {
        assertThatThrownBy(() -> builder().v(new FloatArray(7)))
                .hasMessage("v has 7 values, but its shape [60, 4, 40] needs 9600");
        assertThatThrownBy(() -> builder().outputs(v)).hasMessageContaining("outputs and v are one array");
        assertThatThrownBy(() -> TreeDeltaTasks.builder(4, 1, 1, 2, 2).build()).hasMessage("the array q is missing");
        assertThatThrownBy(() -> TreeDeltaTasks.builder(4, 2, 3, 2, 2)).hasMessageContaining("not a multiple");
        TreeDeltaTasks tasks = builder().build();
        TaskGraph graph = new TaskGraph("refusals");
        assertThatThrownBy(() -> tasks.setTree(DraftTree.chain(61))).hasMessageContaining("61 nodes");
        assertThatThrownBy(() -> tasks.addTo(graph, grids, Stage.SOLVE)).hasMessageContaining("in the order");
        assertThatThrownBy(() -> tasks.accept(0)).hasMessageContaining("no reconstruction");
        tasks.addTo(graph, grids);
        assertThatThrownBy(() -> tasks.addTo(new TaskGraph("other"), grids)).hasMessageContaining("another graph");
        assertThatThrownBy(() -> tasks.accept(0)).hasMessageContaining("execute the graph");
    }

    private static void fill(FloatArray array, float[] values) {
        array.getSegment().copyFrom(MemorySegment.ofArray(values));
    }

    private static void assertClose(FloatArray array, double[] expected) {
        assertThat(Exact.error(Arrays.copyOf(array.toHeapArray(), expected.length), expected))
                .isLessThan(1e-5);
    }
}
