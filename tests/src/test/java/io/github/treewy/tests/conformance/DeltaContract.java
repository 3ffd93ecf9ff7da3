package io.github.treewy.tests.conformance;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.Rule;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.rig.DeltaSetup;
import io.github.treewy.core.internal.spi.DeltaShape;
import java.util.stream.Stream;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.constraints.IntRange;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** {@code TreeDelta} and {@code SnapshotDelta} against the fp64 recurrence. */
public interface DeltaContract extends DeltaTarget {
    default Stream<DeltaSetup> setups() {
        Stream<DeltaSetup> always = Stream.of(
                Setups.awkward(CommitStrategy.RECONSTRUCT),
                Setups.awkward(CommitStrategy.REPLAY),
                Setups.awkward(CommitStrategy.STORE_ALL),
                Setups.qwen(CommitStrategy.REPLAY),
                Setups.qwen(CommitStrategy.STORE_ALL),
                Setups.bf16(CommitStrategy.RECONSTRUCT),
                Setups.bf16(CommitStrategy.STORE_ALL),
                Setups.mamba2(CommitStrategy.REPLAY),
                Setups.mamba2(CommitStrategy.STORE_ALL),
                Setups.wide(CommitStrategy.RECONSTRUCT),
                Setups.wide(CommitStrategy.STORE_ALL));
        Stream<DeltaSetup> more =
                Stream.concat(Stream.of(Setups.qwen(CommitStrategy.RECONSTRUCT)), Setups.combinations());
        return effort().cases(always, more)
                .filter(setup -> strategies().contains(setup.speculation().strategy()));
    }

    /** Replay differs from reconstruct only on the host, so these are the two operations. */
    default Stream<CommitStrategy> operations() {
        return strategies().stream()
                .filter(strategy -> effort() == Effort.THOROUGH || strategy != CommitStrategy.REPLAY);
    }

    @ParameterizedTest
    @MethodSource("setups")
    default void randomTreesFollowTheRecurrenceOverManyRounds(DeltaSetup setup) {
        DeltaRounds rounds = start(setup, 1);
        int nodes = Math.min(setup.speculation().nodes(), effort().pick(64, 64, 9));
        rounds.play(rounds.prefill(1, Math.min(nodes, 7)), rounds.speculate(0, nodes));
        for (int round = 0; round < effort().pick(14, 14, 2); round++) {
            rounds.play(
                    rounds.speculate(0, rounds.random.nextInt(1, nodes + 1)),
                    rounds.speculate(1, rounds.random.nextInt(1, nodes + 1)));
        }
        rounds.checkStates();
    }

    default Stream<DeltaSetup> headsOf128() {
        DeltaShape one = new DeltaShape(1, 1, 128, 128);
        CommitStrategy reconstruct = CommitStrategy.RECONSTRUCT;
        return Stream.of(
                Setups.large(new DeltaShape(2, 4, 128, 128, true), Rule.GATED_DELTA, StateType.F32, reconstruct, 40),
                Setups.large(new DeltaShape(2, 4, 128, 128), Rule.MAMBA2, StateType.F32, reconstruct, 33),
                Setups.large(one, Rule.GATED_DELTA, StateType.BF16, reconstruct, 33),
                Setups.large(one, Rule.GATED_DELTA, StateType.F32, CommitStrategy.REPLAY, 33),
                Setups.large(one, Rule.GATED_DELTA, StateType.F32, reconstruct, 128));
    }

    /** On CUDA these heads have a kernel of their own, which takes nodes 16 at a time. */
    @Tag("long")
    @ParameterizedTest
    @MethodSource("headsOf128")
    default void headsOf128FollowTheRecurrenceAcrossTiles(DeltaSetup setup) {
        DeltaRounds rounds = start(setup, 8);
        int nodes = setup.speculation().nodes();
        rounds.restart(1);
        rounds.play(rounds.verify(0, DraftTree.chain(nodes), nodes - 2), rounds.prefill(1, 32));
        rounds.play(rounds.speculate(1, nodes), rounds.prefill(0, 17));
        rounds.play(rounds.speculate(0, 1));
        rounds.checkStates();
    }

    @Property(seed = "2")
    default void anyForestAndAcceptedNodeFollowTheRecurrence(
            @ForAll("forests") DraftTree tree, @ForAll @IntRange(max = 1000) int pick, @ForAll long seed) {
        for (CommitStrategy strategy : operations().toList()) {
            DeltaRounds rounds = start(Setups.tiled(strategy), seed);
            rounds.play(rounds.verify(1, tree, pick % (tree.size() + 1) - 1));
            rounds.checkStates();
        }
    }

    @Provide
    default Arbitrary<DraftTree> forests() {
        return Trees.arbitrary(32);
    }

    @ParameterizedTest
    @MethodSource("strategies")
    default void nodesMayComeBreadthFirstOrDepthFirstWithSeveralRoots(CommitStrategy strategy) {
        DeltaRounds rounds = start(Setups.awkward(strategy), 3);
        DraftTree tree = DraftTree.ofWidths(3, 3, 3);
        rounds.play(rounds.verify(0, tree, 25), rounds.verify(2, Trees.depthFirst(tree), 25));
        rounds.checkStates();
    }

    @ParameterizedTest
    @MethodSource("operations")
    default void treesOf256And512NodesFollowTheRecurrence(CommitStrategy strategy) {
        DeltaRounds rounds = start(Setups.largest(strategy), 4);
        rounds.play(
                rounds.verify(0, Trees.depthFirst(DraftTree.ofWidths(3, 4, 4, 4).underRoot()), 255));
        rounds.play(rounds.speculate(0, DraftTree.MAX_NODES));
        if (effort() != Effort.BRIEF) {
            rounds.play(rounds.verify(0, DraftTree.chain(DraftTree.MAX_NODES), DraftTree.MAX_NODES - 1));
            rounds.play(rounds.verify(0, DraftTree.ofWidths(DraftTree.MAX_NODES), 300));
            rounds.play(rounds.prefill(0, DraftTree.MAX_NODES));
        }
        rounds.checkStates();
    }

    @ParameterizedTest
    @MethodSource("strategies")
    default void aNewSequenceStartsFromZeroWhateverItsItemHolds(CommitStrategy strategy) {
        DeltaRounds rounds = start(Setups.awkward(strategy), 5);
        rounds.restart(0);
        rounds.restart(1);
        DraftTree tree = DraftTree.ofWidths(2, 2);
        rounds.play(rounds.verify(0, tree, 3), rounds.prefill(1, 5));
        rounds.play(rounds.verify(0, tree, 5), rounds.verify(1, tree, 0));
        rounds.checkStates();
    }

    @Test
    default void replayWritesTheStateOnlyWhenItsRingFills() {
        DeltaRounds rounds = start(Setups.awkward(CommitStrategy.REPLAY), 6);
        float[] stored = rounds.rig.state(0, 1);
        DraftTree tree = DraftTree.ofWidths(2, 2, 1);
        for (int waiting = 0; waiting < rounds.setup.speculation().foldAt(); waiting += 3) {
            rounds.play(rounds.verify(0, tree, tree.size() - 1));
            assertThat(rounds.rig.state(0, 1)).isEqualTo(stored);
        }
        double[] committed = rounds.expectedState(0, 1);
        rounds.play(rounds.verify(0, tree, 0));
        Check.close("the folded state", rounds.rig.state(0, 1), committed, DeltaRounds.FP32);
    }

    @ParameterizedTest
    @MethodSource("operations")
    default void aBf16StateIsComputedInFp32AndRoundedToNearest(CommitStrategy strategy) {
        DeltaRounds rounds = start(Setups.bf16(strategy), 7);
        boolean snapshots = strategy == CommitStrategy.STORE_ALL;
        // A snapshot is rounded at every node, so only its roots are exact.
        DraftTree tree = snapshots ? DraftTree.ofWidths(3) : DraftTree.ofWidths(2, 2, 1);
        rounds.within(snapshots ? DeltaRounds.BF16 : DeltaRounds.FP32).play(rounds.verify(0, tree, tree.size() - 1));
        rounds.rig.flush();
        float[] stored = rounds.rig.state(0, 0);
        double[] exact = rounds.expectedState(0, 0);
        for (int i = 0; i < stored.length; i++) {
            double halfUlp = Math.ulp((float) exact[i]) * 0x1p15;
            assertThat((double) stored[i]).isCloseTo(exact[i], within(halfUlp + DeltaRounds.FP32));
        }
    }
}
