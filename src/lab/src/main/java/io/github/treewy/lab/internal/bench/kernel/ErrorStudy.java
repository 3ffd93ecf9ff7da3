package io.github.treewy.lab.internal.bench.kernel;

import io.github.treewy.app.internal.report.Table;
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
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;

/** How far each way of storing and committing the state drifts from the fp64 recurrence over many rounds. */
final class ErrorStudy {
    private static final DeltaShape HEADS = new DeltaShape(1, 2, 128, 128);
    private static final int ROUNDS = 1000;
    /** A head that forgets within a few tokens, and one that remembers thousands. */
    private static final List<Double> MEAN_LOG_DECAYS = List.of(-0.25, -0.0005);

    private ErrorStudy() {}

    /**
     * The components are JSON fields. Errors are relative to the largest value.
     *
     * @param outputError the worst o of any round
     * @param stateError of the state after the last round
     */
    record Row(
            StateType stateDtype,
            CommitStrategy commit,
            String backend,
            double meanLogDecay,
            int rounds,
            double outputError,
            double stateError) {}

    static List<Row> measure(Backends.Choice choice, List<CommitStrategy> strategies, PrintWriter progress) {
        List<Row> rows = new ArrayList<>();
        for (StateType type : StateType.values()) {
            for (CommitStrategy strategy : strategies) {
                progress.println(type + ", " + strategy);
                Speculation speculation = new Speculation(strategy, 4, 4);
                try (DeltaRig rig =
                        new DeltaRig(choice, DeltaSetup.asInModel(HEADS, Rule.GATED_DELTA, type, speculation, 1, 1))) {
                    MEAN_LOG_DECAYS.forEach(
                            decay -> rows.add(drift(rig, choice.backend().name(), decay)));
                }
            }
        }
        return rows;
    }

    private static Row drift(DeltaRig rig, String backend, double meanLogDecay) {
        SplittableRandom random = new SplittableRandom(1);
        Work chain = new Work(4, 1, 1, rig.setup().stateType());
        DraftTree tree = chain.tree();
        double[] state = new double[HEADS.stateElements()];
        double outputError = 0;
        rig.restart(0);
        for (int round = 0; round < ROUNDS; round++) {
            NodeInputs inputs = NodeInputs.random(HEADS, tree.size(), random);
            for (int i = 0; i < inputs.g().length; i++) {
                inputs.g()[i] = (float) (2 * meanLogDecay * random.nextDouble());
            }
            rig.begin();
            rig.write(rig.add(0, tree), inputs);
            rig.run();
            rig.accept(0, tree, chain.accepted(round));
            Exact exact = Recurrence.run(Rule.GATED_DELTA, tree, inputs, state, chain.accepted(round));
            outputError = Math.max(outputError, Exact.error(rig.outputs(0, tree.size()), exact.o()));
            state = exact.state();
        }
        rig.flush();
        CommitStrategy strategy = rig.setup().speculation().strategy();
        return new Row(
                chain.stateType(),
                strategy,
                backend,
                meanLogDecay,
                ROUNDS,
                outputError,
                Exact.error(rig.state(0, 0), state));
    }

    static String text(List<Row> rows) {
        Table table = new Table("state", "commit", "mean g", "rounds", "worst o", "last state");
        rows.forEach(row -> table.row(
                row.stateDtype(), row.commit(), row.meanLogDecay(), row.rounds(), row.outputError(), row.stateError()));
        return table.text();
    }
}
