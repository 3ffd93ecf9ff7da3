package io.github.treewy.tests.conformance;

import io.github.treewy.core.DraftTree;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.reference.Exact;
import io.github.treewy.core.internal.reference.NodeInputs;
import io.github.treewy.core.internal.reference.Recurrence;
import io.github.treewy.core.internal.rig.DeltaRig;
import io.github.treewy.core.internal.rig.DeltaSetup;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import java.util.Arrays;
import java.util.BitSet;
import java.util.SplittableRandom;

/**
 * A rig beside the fp64 recurrence, which checks every round. Before each, whatever the contract says no result depends
 * on is filled with NaN: unused rows, the outputs, and the pool items that hold nothing committed.
 */
public final class DeltaRounds {
    static final double FP32 = 1e-6;
    /** A store errs by up to 2^-8 of a value, and a few stores lie within the decay's memory. */
    static final double BF16 = 1.5e-2;

    final DeltaRig rig;
    final DeltaSetup setup;
    final SplittableRandom random;
    private final double[][][] states;
    private double tolerance;
    private int round;

    /** One sequence's part in a round. */
    record Turn(int sequence, DraftTree tree, NodeInputs inputs, int accepted, boolean prefill) {}

    /** Every layer of every sequence starts from a random state of its own. */
    DeltaRounds(DeltaRig rig, long seed) {
        this.rig = rig;
        setup = rig.setup();
        random = new SplittableRandom(seed);
        tolerance = setup.stateType() == StateType.BF16 ? BF16 : FP32;
        states = new double[setup.sequences()][setup.layers()][];
        for (int sequence = 0; sequence < states.length; sequence++) {
            rig.restart(sequence);
            for (int layer = 0; layer < setup.layers(); layer++) {
                rig.load(sequence, layer, NodeInputs.gaussian(setup.shape().stateElements(), random));
                states[sequence][layer] = Exact.widen(rig.state(sequence, layer));
            }
        }
    }

    DeltaRounds within(double tolerance) {
        this.tolerance = tolerance;
        return this;
    }

    /** Gives a sequence no history. */
    void restart(int sequence) {
        rig.restart(sequence);
        Arrays.setAll(states[sequence], _ -> new double[setup.shape().stateElements()]);
    }

    NodeInputs inputs(DraftTree tree) {
        return NodeInputs.random(setup.shape(), tree.size(), random);
    }

    Turn verify(int sequence, DraftTree tree, int accepted) {
        return new Turn(sequence, tree, inputs(tree), accepted, false);
    }

    Turn prefill(int sequence, int length) {
        DraftTree chain = DraftTree.chain(length);
        return new Turn(sequence, chain, inputs(chain), length - 1, true);
    }

    /** A random tree and a random accepted node, of the kind that the setup allows. */
    Turn speculate(int sequence, int nodes) {
        DraftTree tree = Trees.random(nodes, setup.speculation().height(), !setup.spareState(), random);
        return verify(sequence, tree, random.nextInt(setup.spareState() ? -1 : 0, nodes));
    }

    void play(Turn... turns) {
        rig.begin();
        int[] firstRows = new int[turns.length];
        Arrays.setAll(firstRows, i -> rig.add(turns[i].sequence(), turns[i].tree(), turns[i].prefill()));
        for (Buffer buffer : setup.program().buffers()) {
            if (!setup.program().pools().contains(buffer)) {
                rig.executable().write(buffer, 0, Check.nans(buffer.elements()));
            }
        }
        for (int i = 0; i < turns.length; i++) {
            poisonFreeItems(turns[i].sequence(), i);
            if (turns[i].tree().size() > 0) {
                rig.write(firstRows[i], turns[i].inputs());
            }
        }
        rig.run();
        for (int i = 0; i < turns.length; i++) {
            Exact expected = settle(turns[i]);
            int nodes = turns[i].tree().size();
            String what =
                    " of sequence %d in round %d, %s, %s".formatted(turns[i].sequence(), round, setup, turns[i].tree());
            if (nodes > 0) {
                Check.close("o" + what, rig.outputs(firstRows[i], nodes), expected.o(), tolerance);
            }
            if (nodes > 0 && setup.pseudoValues()) {
                Check.close("u" + what, rig.pseudoValues(firstRows[i], nodes), expected.u(), tolerance);
            }
        }
        round++;
    }

    /** Commits a turn that has run, on both sides, and returns what the last layer should have given. */
    Exact settle(Turn turn) {
        if (!turn.prefill() && turn.tree().size() > 0) {
            rig.accept(turn.sequence(), turn.tree(), turn.accepted());
        }
        double[][] layers = states[turn.sequence()];
        Exact exact = null;
        for (int layer = 0; layer < layers.length; layer++) {
            exact = Recurrence.run(setup.rule(), turn.tree(), turn.inputs(), layers[layer], turn.accepted());
            layers[layer] = exact.state();
        }
        return exact;
    }

    double[] expectedState(int sequence, int layer) {
        return states[sequence][layer];
    }

    /** Commits what waits, and checks every state, also of sequences that took no part. */
    void checkStates() {
        rig.flush();
        for (int sequence = 0; sequence < states.length; sequence++) {
            for (int layer = 0; layer < setup.layers(); layer++) {
                String what =
                        "state of sequence %d, layer %d after %d rounds, %s".formatted(sequence, layer, round, setup);
                Check.close(what, rig.state(sequence, layer), states[sequence][layer], tolerance);
            }
        }
    }

    private void poisonFreeItems(int sequence, int inBatch) {
        BatchMetadata metadata = rig.metadata();
        BitSet live = new BitSet();
        live.set(
                metadata.sequence(inBatch, BatchMetadata.STATE),
                (metadata.sequence(inBatch, BatchMetadata.FLAGS) & BatchMetadata.ZERO_STATE) == 0);
        poison(setup.states(0).pool(), sequence, setup.statesEach(), live);
        live.clear();
        for (int i = 0; i < metadata.sequence(inBatch, BatchMetadata.PENDING_COUNT); i++) {
            live.set(metadata.listed(inBatch, BatchMetadata.PENDING_AT, i));
        }
        poison(setup.log(0).pool(), sequence, setup.speculation().logRows(), live);
    }

    private void poison(Buffer pool, int sequence, int itemsEach, BitSet live) {
        BitSet free = new BitSet();
        free.set(sequence * itemsEach, (sequence + 1) * itemsEach);
        free.andNot(live);
        for (int from = free.nextSetBit(0); from >= 0; from = free.nextSetBit(free.nextClearBit(from))) {
            rig.executable()
                    .write(pool, from * pool.width(), Check.nans((free.nextClearBit(from) - from) * pool.width()));
        }
    }
}
