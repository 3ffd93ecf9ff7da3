package io.github.treewy.core.internal.check;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.Rule;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.reference.Exact;
import io.github.treewy.core.internal.reference.NodeInputs;
import io.github.treewy.core.internal.reference.Recurrence;
import io.github.treewy.core.internal.rig.DeltaRig;
import io.github.treewy.core.internal.rig.DeltaSetup;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.state.Speculation;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;

/** The delta rule's kernels against the fp64 recurrence: trees of several sizes, each on the last one's commit. */
final class DeltaCheck {
    static final DeltaShape SHAPE = new DeltaShape(1, 2, 128, 128);

    private static final int[] TREES = {40, 13, 4, 1};

    private DeltaCheck() {}

    static Finding run(Backends.Choice choice, CommitStrategy commit, StateType type, boolean staged) {
        Speculation speculation = new Speculation(
                commit, TREES[0], LayerCheck.binaryTree(TREES[0]).height());
        DeltaSetup setup = DeltaSetup.asInModel(SHAPE, Rule.GATED_DELTA, type, speculation, 1, 1);
        RandomGenerator random = new SplittableRandom(1);
        float[] start = NodeInputs.gaussian(SHAPE.stateElements(), random);
        double[] state = Exact.widen(start);
        double error = 0;
        BackendOptions options = choice.options().withStagedKernels(staged);
        try (DeltaRig rig = new DeltaRig(new Backends.Choice(choice.backend(), choice.device(), options), setup)) {
            rig.load(0, 0, start);
            for (int nodes : TREES) {
                DraftTree tree = LayerCheck.binaryTree(nodes);
                NodeInputs inputs = NodeInputs.random(SHAPE, nodes, random);
                Exact exact = Recurrence.run(setup.rule(), tree, inputs, state, nodes - 1);
                rig.begin();
                rig.write(rig.add(0, tree), inputs);
                rig.run();
                error = Math.max(error, Exact.error(rig.outputs(0, nodes), exact.o()));
                rig.accept(0, tree, nodes - 1);
                state = exact.state();
            }
            rig.flush();
            error = Math.max(error, Exact.error(rig.state(0, 0), state));
        }
        String name = setup.snapshots() ? "snapshot delta" : staged ? "tree delta in stages" : "tree delta";
        return Finding.of(name + ", " + type, error, type == StateType.BF16 ? Finding.ROUNDED : Finding.FP32);
    }
}
