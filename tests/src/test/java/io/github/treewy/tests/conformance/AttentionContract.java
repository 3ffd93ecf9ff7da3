package io.github.treewy.tests.conformance;

import io.github.treewy.core.DraftTree;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.spi.AttentionShape;
import java.util.SplittableRandom;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** {@code TreeAttention} over paged KV. */
public interface AttentionContract extends Target {
    AttentionShape AWKWARD_HEADS = new AttentionShape(6, 2, 22, 6, 1e4);

    default Stream<Arguments> attentions() {
        AttentionShape qwen = new AttentionShape(4, 1, 256, 64, 1e7);
        return effort().cases(
                        Stream.of(Arguments.of(AWKWARD_HEADS, StateType.F32), Arguments.of(qwen, StateType.BF16)),
                        Stream.of(
                                Arguments.of(qwen, StateType.F32),
                                Arguments.of(new AttentionShape(3, 3, 35, 0, 1e4), StateType.BF16),
                                Arguments.of(new AttentionShape(16, 1, 32, 32, 1e6), StateType.F32),
                                Arguments.of(new AttentionShape(1, 1, 5, 2, 1e4), StateType.F32)));
    }

    @ParameterizedTest
    @MethodSource("attentions")
    default void nodesSeeTheirAncestorsAndTheMovedPathsOfEarlierRounds(AttentionShape shape, StateType type) {
        int count = effort().pick(9, 9, 2);
        int nodes = effort().pick(AttentionRounds.NODES, AttentionRounds.NODES, 9);
        try (AttentionRounds rounds = new AttentionRounds(this, shape, type, (count + 1) * nodes, false)) {
            SplittableRandom random = rounds.loaded.random;
            for (int round = 0; round < count; round++) {
                DraftTree tree = Trees.random(random.nextInt(nodes / 2, nodes + 1), 8, false, random);
                rounds.sequence(round % 3).add(tree, tree.size() - 1);
                rounds.sequence((round + 1) % 3).prefill(random.nextInt(1, nodes / 2));
                // This one has moves to make, from last round's tree, and every other time no rows.
                rounds.sequence((round + 2) % 3).prefill(round % 2);
                rounds.play();
            }
            rounds.sequence(1).prefill(1);
            rounds.play();
            rounds.checkOtherLayer();
        }
    }

    @Test
    default void aTreeGrownLevelByLevelSeesAncestorsThatEarlierStepsWrote() {
        try (AttentionRounds rounds = new AttentionRounds(this, AWKWARD_HEADS, StateType.F32, 30, false)) {
            AttentionRounds.Sequence sequence = rounds.sequence(1);
            sequence.prefill(13);
            rounds.play();
            DraftTree tree = Trees.depthFirst(DraftTree.ofWidths(3, 3, 3));
            for (int depth = 0; depth < tree.height(); depth++) {
                sequence.addLevel(tree, depth);
                rounds.play();
            }
            sequence.accept(tree, tree.size() - 1);
            sequence.add(DraftTree.ofWidths(2, 1), -1);
            rounds.play();
        }
    }

    default Stream<AttentionShape> blockDrafters() {
        return effort().cases(
                        Stream.of(new AttentionShape(2, 1, 32, 32, 1e6).ungated(11)),
                        Stream.of(
                                new AttentionShape(10, 2, 128, 128, 1e6).ungated(21),
                                new AttentionShape(2, 2, 32, 32, 1e6).ungated(0)));
    }

    /** The second block lies across two words of the mask, past entries that were never written. */
    @ParameterizedTest
    @MethodSource("blockDrafters")
    default void rowsOfABlockSeeEachOtherAndTheirWindowWithNoGate(AttentionShape shape) {
        try (AttentionRounds rounds = new AttentionRounds(this, shape, StateType.F32, 30, false)) {
            AttentionRounds.Sequence sequence = rounds.sequence(0);
            sequence.prefill(27);
            rounds.play();
            sequence.addBlock(0, 6);
            rounds.play();
            sequence.addBlock(27, 8);
            rounds.play();
        }
    }

    @Test
    default void aLongContextIsSummedAcrossManyPages() {
        int context = effort().pick(1400, 1400, 80);
        try (AttentionRounds rounds =
                new AttentionRounds(this, new AttentionShape(2, 1, 16, 4, 1e7), StateType.F32, context + 1, false)) {
            AttentionRounds.Sequence sequence = rounds.sequence(0);
            while (sequence.length() < context) {
                sequence.prefill(AttentionRounds.NODES);
                rounds.play();
            }
            sequence.prefill(1);
            rounds.play();
            rounds.sequence(2).prefill(2);
            sequence.add(DraftTree.ofWidths(1, 3, 2), -1);
            rounds.play();
        }
    }
}
