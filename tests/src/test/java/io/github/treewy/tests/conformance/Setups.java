package io.github.treewy.tests.conformance;

import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.Rule;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.rig.DeltaSetup;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.state.Speculation;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** The programs of the delta tests. Each new one costs a compiling back end seconds, so tests share these. */
final class Setups {
    private Setups() {}

    /** No size is a multiple of anything. Two layers, three sequences, chains of up to 64. */
    static DeltaSetup awkward(CommitStrategy strategy) {
        return DeltaSetup.general(
                new DeltaShape(2, 6, 19, 37), Rule.GATED_DELTA, StateType.F32, new Speculation(strategy, 64, 64), 2, 3);
    }

    /** Qwen3.5's heads, run as a model runs them. */
    static DeltaSetup qwen(CommitStrategy strategy) {
        return DeltaSetup.asInModel(
                new DeltaShape(1, 2, 128, 128),
                Rule.GATED_DELTA,
                StateType.F32,
                new Speculation(strategy, 16, 4),
                1,
                2);
    }

    static DeltaSetup tiled(CommitStrategy strategy) {
        return small(new DeltaShape(2, 4, 21, 40, true), Rule.GATED_DELTA, StateType.F32, strategy, 32);
    }

    /** An odd state, so that every other head starts in the middle of a 32-bit word. */
    static DeltaSetup bf16(CommitStrategy strategy) {
        return small(new DeltaShape(1, 3, 23, 35), Rule.GATED_DELTA, StateType.BF16, strategy, 12);
    }

    static DeltaSetup mamba2(CommitStrategy strategy) {
        return small(new DeltaShape(3, 3, 33, 8), Rule.MAMBA2, StateType.F32, strategy, 12);
    }

    static DeltaSetup wide(CommitStrategy strategy) {
        return small(new DeltaShape(1, 1, 160, 272), Rule.GATED_DELTA, StateType.F32, strategy, 5);
    }

    static DeltaSetup largest(CommitStrategy strategy) {
        Speculation speculation = new Speculation(strategy, DraftTree.MAX_NODES, DraftTree.MAX_NODES);
        return DeltaSetup.general(new DeltaShape(1, 2, 12, 9), Rule.GATED_DELTA, StateType.F32, speculation, 1, 1);
    }

    /** Every rule, state type and strategy, at sizes on both sides of each vector width. */
    static Stream<DeltaSetup> combinations() {
        List<DeltaShape> shapes = List.of(
                new DeltaShape(16, 32, 1, 1),
                new DeltaShape(2, 8, 3, 15, true),
                new DeltaShape(1, 5, 16, 17),
                new DeltaShape(2, 2, 32, 64),
                new DeltaShape(1, 4, 65, 48),
                new DeltaShape(1, 1, 128, 129));
        List<DeltaSetup> setups = new ArrayList<>();
        for (DeltaShape shape : shapes) {
            for (Rule rule : Rule.values()) {
                for (StateType type : StateType.values()) {
                    for (CommitStrategy strategy : CommitStrategy.values()) {
                        setups.add(small(shape, rule, type, strategy, 11));
                    }
                }
            }
        }
        return setups.stream();
    }

    /** As in a model, where u is not kept, for trees of any height. */
    static DeltaSetup large(DeltaShape shape, Rule rule, StateType type, CommitStrategy strategy, int nodes) {
        return DeltaSetup.asInModel(shape, rule, type, new Speculation(strategy, nodes, nodes), 1, 2);
    }

    private static DeltaSetup small(DeltaShape shape, Rule rule, StateType type, CommitStrategy strategy, int nodes) {
        return DeltaSetup.general(shape, rule, type, new Speculation(strategy, nodes, nodes), 1, 2);
    }
}
