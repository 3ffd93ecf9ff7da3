package io.github.treewy.lab.internal.cuda;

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
import io.github.treewy.lab.internal.compare.MeasuredRound;
import io.github.treewy.lab.internal.compare.Origin;
import io.github.treewy.lab.internal.cuda.Plan.Allocation;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.Stream;

/**
 * What both sides are measured on: a sequence's round in a steady run, where last round accepted a deepest node.
 *
 * @param tree root included
 */
record RoundCase(CommitStrategy commit, DeltaShape shape, DraftTree tree) {
    /** The largest error against fp64 that rounding explains. */
    static final double TOLERANCE = 1e-5;

    /** Few heads of the paper's size, which the sanitizers get through quickly. */
    static final RoundCase SMALL = new RoundCase(
            CommitStrategy.RECONSTRUCT,
            new DeltaShape(2, 4, 128, 128),
            DraftTree.ofWidths(3, 2, 1).underRoot());

    /** The layers of Qwen3.5-35B-A3B and 397B-A17B, with 4, 16 and 40 nodes. */
    static List<RoundCase> ofThePaper() {
        List<RoundCase> jobs = new ArrayList<>();
        for (CommitStrategy commit : List.of(CommitStrategy.RECONSTRUCT, CommitStrategy.STORE_ALL)) {
            for (int valueHeads : new int[] {32, 64}) {
                for (int[] widths : new int[][] {{1, 1, 1}, {3, 2, 1}, {3, 3, 3}}) {
                    DraftTree tree = DraftTree.ofWidths(widths).underRoot();
                    jobs.add(new RoundCase(commit, new DeltaShape(16, valueHeads, 128, 128), tree));
                }
            }
        }
        return jobs;
    }

    /** Snapshots have no stages, and so no variants. */
    List<Origin> origins(List<Origin> variants) {
        return commit == CommitStrategy.STORE_ALL
                ? List.of(Origin.JAVA, Origin.HAND)
                : Stream.concat(Stream.of(Origin.JAVA, Origin.HAND, Origin.JAVA_STAGED), variants.stream())
                        .toList();
    }

    DeltaSetup setup(int layers) {
        Speculation speculation = new Speculation(commit, tree.size(), tree.height());
        return DeltaSetup.asInModel(shape, Rule.GATED_DELTA, StateType.F32, speculation, layers, 1);
    }

    long stateBytes() {
        return (long) shape.stateElements() * Float.BYTES;
    }

    /**
     * Both strategies read a state and the nodes' q, k, v, g and beta, and write o. Snapshots write a state for each
     * node. Reconstruction writes one, reads the accepted path's k, u and g, and writes every node's.
     */
    long leastBytes() {
        long rows = 2L * tree.size() * (shape.keyWidth() + shape.valueWidth() + shape.valueHeads());
        long kept = commit == CommitStrategy.STORE_ALL
                ? (long) tree.size() * shape.stateElements()
                : shape.stateElements() + (long) (tree.height() + tree.size()) * shape.logElements();
        return Float.BYTES * (shape.stateElements() + rows + kept);
    }

    /**
     * Plays a chain, then the round, then the last commit, from seeded random inputs.
     *
     * @param afterRound runs when the round has, and before the commit
     * @return the larger error of the round's outputs and of the last layer's final state, against fp64
     */
    double check(DeltaRig rig, Runnable afterRound) {
        SplittableRandom random = new SplittableRandom(1);
        float[] start = NodeInputs.gaussian(shape.stateElements(), random);
        int layers = rig.setup().layers();
        for (int layer = 0; layer < layers; layer++) {
            rig.load(0, layer, start);
        }
        double[] state = Exact.widen(start);
        double error = 0;
        for (DraftTree played : List.of(DraftTree.chain(tree.height()), tree)) {
            NodeInputs inputs = NodeInputs.random(shape, played.size(), random);
            rig.write(0, inputs);
            play(rig, played);
            Exact exact = Recurrence.run(Rule.GATED_DELTA, played, inputs, state, played.size() - 1);
            error = Math.max(error, Exact.error(rig.outputs(0, played.size()), exact.o()));
            state = exact.state();
        }
        afterRound.run();
        rig.flush();
        return Math.max(error, Exact.error(rig.state(0, layers - 1), state));
    }

    /** One more round, on the inputs that the rig holds. */
    void play(DeltaRig rig) {
        play(rig, tree);
    }

    private static void play(DeltaRig rig, DraftTree played) {
        rig.begin();
        rig.add(0, played);
        rig.run();
        rig.accept(0, played, played.size() - 1);
    }

    /** Runs the job in a harness that counts. */
    MeasuredRound measure(Backends.Choice counting, Origin origin) {
        DeltaSetup setup = setup(1);
        try (DeltaRig rig = new DeltaRig(counting, setup)) {
            CudaExecutable executable = (CudaExecutable) rig.executable();
            List<RunLog> logs = new ArrayList<>();
            double error = check(rig, () -> logs.add(executable.lastRun()));
            RunLog round = logs.getFirst();
            Allocation states = executable.array(setup.states(0).pool());
            return new MeasuredRound(
                    commit,
                    shape.valueHeads(),
                    tree.size(),
                    origin,
                    error,
                    round.calls().size(),
                    round.calls().stream().map(call -> call.kernel().name()).toList(),
                    round.loads(_ -> true),
                    round.stores(_ -> true),
                    stateBytes(),
                    round.loads(states::equals).threadBytes(),
                    round.stores(states::equals).threadBytes(),
                    leastBytes(),
                    List.of());
        }
    }

    @Override
    public String toString() {
        return commit + ", " + shape.valueHeads() + " value heads, " + tree.size() + " nodes";
    }
}
