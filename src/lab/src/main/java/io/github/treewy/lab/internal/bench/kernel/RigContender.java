package io.github.treewy.lab.internal.bench.kernel;

import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.Rule;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.reference.Exact;
import io.github.treewy.core.internal.reference.NodeInputs;
import io.github.treewy.core.internal.reference.Recurrence;
import io.github.treewy.core.internal.rig.DeltaRig;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.lab.internal.compare.Variant;
import org.jspecify.annotations.Nullable;

/** One of our back ends with one commit strategy. */
public final class RigContender implements Contender {
    private final Backends.Choice choice;
    private final Work work;
    private final CommitStrategy strategy;
    private final @Nullable Variant variant;
    private final DraftTree tree;
    private final int[] cycle;
    private final DeltaRig rig;
    private int round;

    public RigContender(Backends.Choice choice, Work work, CommitStrategy strategy) {
        this(choice, work, strategy, null);
    }

    /** With a variant, {@code choice} is the back end that runs it. */
    RigContender(Backends.Choice choice, Work work, CommitStrategy strategy, @Nullable Variant variant) {
        this.variant = variant;
        this.choice = choice;
        this.work = work;
        this.strategy = strategy;
        tree = work.tree();
        cycle = work.cycle(strategy);
        rig = new DeltaRig(choice, work.setup(strategy));
        NodeInputs inputs = work.inputs();
        float[] state = work.state();
        for (int sequence = 0; sequence < work.batch(); sequence++) {
            rig.write(sequence * work.nodes(), inputs);
            for (int layer = 0; layer < work.layers(); layer++) {
                rig.load(sequence, layer, state);
            }
        }
    }

    /** Commits the last round's path and verifies a tree, in every layer of every sequence. */
    public void round() {
        rig.begin();
        for (int sequence = 0; sequence < work.batch(); sequence++) {
            rig.add(sequence, tree);
        }
        rig.run();
        for (int sequence = 0; sequence < work.batch(); sequence++) {
            rig.accept(sequence, tree, cycle[round]);
        }
        round = (round + 1) % cycle.length;
    }

    @Override
    public int sample() {
        for (int i = 0; i < cycle.length; i++) {
            round();
        }
        return cycle.length;
    }

    /** Two rounds, so that the second's outputs rest on a commit. */
    @Override
    public double error() {
        NodeInputs inputs = work.inputs();
        Exact exact = new Exact(new double[0], new double[0], Exact.widen(work.state()));
        for (int i = 0; i < 2; i++) {
            exact = Recurrence.run(Rule.GATED_DELTA, tree, inputs, exact.state(), cycle[round]);
            round();
        }
        double error = 0;
        for (int sequence = 0; sequence < work.batch(); sequence++) {
            error = Math.max(error, Exact.error(rig.outputs(sequence * work.nodes(), work.nodes()), exact.o()));
        }
        rig.flush();
        round = 0;
        error = Math.max(error, Exact.error(rig.state(0, 0), exact.state()));
        return Math.max(error, Exact.error(rig.state(work.batch() - 1, work.layers() - 1), exact.state()));
    }

    /** A fault in a variant is the user's input, not ours. */
    @Override
    public double check() {
        try {
            return Contender.super.check();
        } catch (RuntimeException e) {
            throw variant == null ? e : variant.rejected("failed its check: " + e.getMessage(), e);
        }
    }

    @Override
    public String backend() {
        return choice.backend().name();
    }

    @Override
    public String device() {
        return choice.device().name();
    }

    @Override
    public String commit() {
        return variant == null ? strategy.toString() : variant.label();
    }

    @Override
    public StateType stateType() {
        return work.stateType();
    }

    @Override
    public long bytes() {
        return rig.executable().allocatedBytes();
    }

    @Override
    public void close() {
        rig.close();
    }
}
