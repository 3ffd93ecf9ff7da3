package io.github.treewy.lab.internal.bench.kernel;

import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.Rule;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.reference.NodeInputs;
import io.github.treewy.core.internal.rig.DeltaSetup;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.state.Speculation;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;

/**
 * One point of the benchmark: verify plus commit in the Gated DeltaNet layers of Qwen3.5-35B-A3B, on random inputs.
 *
 * @param nodes of each sequence's tree, root included
 */
public record Work(int nodes, int batch, int layers, StateType stateType) {
    public static final DeltaShape HEADS = new DeltaShape(16, 32, 128, 128);
    public static final int LAYERS = 30;

    /** Tokens committed by successive rounds. The mean, 3.33, lies among the paper's 3.23 to 3.58. */
    private static final List<Integer> ACCEPTED = List.of(4, 3, 3);

    /** Three levels under a root, in the ratio {@code w : w^2 : w^3}. So 4 nodes are a chain, and 40 are (3,3,3). */
    public DraftTree tree() {
        double width = 0;
        while (1 + width + width * width + width * width * width < nodes) {
            width += 1.0 / 64;
        }
        int second = (int) Math.round(width);
        int third = (int) Math.round(width * width);
        int[] parents = new int[nodes];
        int above = -1;
        int start = 0;
        for (int size : new int[] {1, second, third, nodes - 1 - second - third}) {
            for (int i = 0; i < size; i++) {
                parents[start + i] = above + i * (start - above) / size;
            }
            above = start;
            start += size;
        }
        return DraftTree.ofParents(parents);
    }

    /** The node that a round accepts: an ancestor of the last one. */
    int accepted(int round) {
        int[] path = tree().path(nodes - 1);
        return path[Math.min(path.length, ACCEPTED.get(round % ACCEPTED.size())) - 1];
    }

    /** The accepted nodes of the fewest rounds that repeat exactly: for replay, one filling and writing of its ring. */
    int[] cycle(CommitStrategy strategy) {
        int rounds = strategy == CommitStrategy.RECONSTRUCT ? ACCEPTED.size() : 0;
        int foldAt = rounds > 0 ? 0 : setup(strategy).speculation().foldAt();
        for (int waiting = 0; waiting < foldAt; rounds++) {
            waiting += tree().depth(accepted(rounds)) + 1;
        }
        return IntStream.range(0, rounds).map(this::accepted).toArray();
    }

    DeltaSetup setup(CommitStrategy strategy) {
        Speculation speculation = new Speculation(strategy, nodes, tree().height());
        return DeltaSetup.asInModel(HEADS, Rule.GATED_DELTA, stateType, speculation, layers, batch);
    }

    long stateElements() {
        return (long) batch * layers * HEADS.stateElements();
    }

    /** What no strategy avoids: a multiply and an add on each state element for every k, q and committed token. */
    double flops() {
        double committed = Arrays.stream(cycle(CommitStrategy.RECONSTRUCT))
                .map(node -> tree().depth(node) + 1)
                .average()
                .orElseThrow();
        return 2.0 * stateElements() * (2 * nodes + committed);
    }

    /** Every layer and sequence reads these. */
    NodeInputs inputs() {
        return NodeInputs.random(HEADS, nodes, new SplittableRandom(1));
    }

    /** Every layer and sequence starts from a copy of this. */
    float[] state() {
        return NodeInputs.gaussian(HEADS.stateElements(), new SplittableRandom(2));
    }
}
