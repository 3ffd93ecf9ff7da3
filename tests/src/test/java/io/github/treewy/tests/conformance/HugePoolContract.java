package io.github.treewy.tests.conformance;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.Rule;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.reference.Exact;
import io.github.treewy.core.internal.reference.NodeInputs;
import io.github.treewy.core.internal.reference.Recurrence;
import io.github.treewy.core.internal.rig.DeltaSetup;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Region;
import io.github.treewy.core.internal.state.Speculation;
import io.github.treewy.core.internal.state.StateTrack;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Items that lie past element 2^31 of their pool, where a 32-bit offset wraps. The pools are gigabytes of address space
 * and a few pages of memory.
 */
public interface HugePoolContract extends Target {
    DeltaShape HUGE_POOL_HEADS = new DeltaShape(1, 2, 16, 24);

    private void worksOrIsRefused(Runnable test) {
        if (addressesHugePools()) {
            test.run();
        } else {
            assertThatThrownBy(test::run).isInstanceOf(BadInputException.class).hasMessageContaining("elements");
        }
    }

    @ParameterizedTest
    @EnumSource(names = {"RECONSTRUCT", "STORE_ALL"})
    default void statesPast2To31ElementsWorkOrAreRefused(CommitStrategy strategy) {
        worksOrIsRefused(() -> commitInHugePool(new Speculation(strategy, 3, 2)));
    }

    @Test
    default void windowsPast2To31ElementsWorkOrAreRefused() {
        worksOrIsRefused(() -> {
            try (ConvolutionRounds rounds = new ConvolutionRounds(this, HUGE_POOL_HEADS, 3, true)) {
                rounds.play(ConvolutionRounds.prefill(0, 4));
                rounds.play(ConvolutionRounds.prefill(0, 2));
            }
        });
    }

    @Test
    default void kvPagesPast2To31ElementsWorkOrAreRefused() {
        worksOrIsRefused(() -> {
            try (AttentionRounds rounds =
                    new AttentionRounds(this, AttentionContract.AWKWARD_HEADS, StateType.BF16, 10, true)) {
                rounds.sequence(0).add(DraftTree.ofWidths(2, 2), 5);
                rounds.play();
                rounds.sequence(0).prefill(1);
                rounds.play();
            }
        });
    }

    private void commitInHugePool(Speculation speculation) {
        DeltaShape shape = HUGE_POOL_HEADS;
        DeltaSetup setup = DeltaSetup.asInModel(shape, Rule.GATED_DELTA, StateType.F32, speculation, 1, 1);
        Op.DeltaRows rows = setup.rows();
        // The log takes the first layer's place in the same pool.
        Region states = Pools.secondLayer("pool", StateType.F32, 16, shape.stateElements(), true);
        Op op = setup.snapshots()
                ? new Op.SnapshotDelta(shape, setup.rule(), rows, states)
                : new Op.TreeDelta(shape, setup.rule(), rows, states, new Region(states.pool(), 0));
        int first = states.pool().rows() - 16;
        StateTrack track = StateTrack.of(
                speculation,
                IntStream.range(first, first + speculation.states()).toArray(),
                first);
        try (Loaded loaded = new Loaded(this, setup.limits(), List.of(states.pool()), List.of(op))) {
            float[] state = NodeInputs.gaussian(shape.stateElements(), loaded.random);
            loaded.executable.write(states.pool(), states.at(track.state()), state);
            track.loaded();
            double[] exact = Exact.widen(state);
            DraftTree tree = DraftTree.ofWidths(1, 2);
            for (int round = 0; round < 2; round++) {
                NodeInputs inputs = NodeInputs.random(shape, tree.size(), loaded.random);
                loaded.set(rows.q(), inputs.q());
                loaded.set(rows.k(), inputs.k());
                loaded.set(rows.v(), inputs.v());
                loaded.set(rows.g(), inputs.g());
                loaded.set(rows.beta(), inputs.beta());
                loaded.metadata.clear();
                track.describe(loaded.metadata, loaded.metadata.addSequence(tree, 0), false);
                loaded.run();
                track.accept(tree.path(2), 2);
                Exact expected = Recurrence.run(setup.rule(), tree, inputs, exact, 2);
                loaded.expect(rows.o(), expected.o(), DeltaRounds.FP32);
                exact = expected.state();
            }
        }
    }
}
