package io.github.treewy.internal.draft;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import io.github.treewy.Sampling;
import io.github.treewy.internal.device.Outputs.Candidates;
import io.github.treewy.internal.sample.Noise;
import io.github.treewy.internal.schedule.SequenceData;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.function.IntToDoubleFunction;
import org.junit.jupiter.api.Assertions;
import org.junit.jupiter.api.Test;

/** The choice of tree under simulated costs and drafters. No clock is read. */
class AdaptiveTreeTest {
    private static final int ROUNDS = 1500;

    private record Habit(double nodes, double depth, double awake) {}

    /** Means over the second half of a run in which a node's children are right with about these chances. */
    private static Habit simulate(IntToDoubleFunction stepCost, double levelCost, double... chances) {
        AdaptiveTree builder =
                new AdaptiveTree(new BestFirstTree(15, 128, false), 128, CostPrior.STREAMED, new Calibration());
        Random random = new Random(1);
        DraftState draftState = new DraftState(
                new SequenceData(new int[] {0}, new int[0]), Sampling.greedy(), new Noise(0), Assertions::fail);
        double[] totals = new double[3];
        for (int round = 0; round < ROUNDS; round++) {
            // The machine speeds up tenfold as the JIT warms, and is noisy throughout.
            double unit = 1e6 * (1 + 9 * Math.exp(-round / 30.0));
            boolean awake = builder.begin(1);
            List<Node> frontier = awake ? List.of(new Node(draftState, NgramLookup.NONE)) : List.of();
            for (int depth = 0; depth < 8 && !frontier.isEmpty(); depth++) {
                if (depth > 0 && !builder.worthExpanding(frontier)) {
                    break;
                }
                builder.expanded(frontier.size(), (long) (unit * levelCost * stepCost.applyAsDouble(frontier.size())));
                List<Node> level = new ArrayList<>();
                for (Node node : frontier) {
                    node.candidates = new Candidates(new int[1], new float[1]);
                    for (double chance : chances) {
                        node.addChild(0).value = node.value * chance * random.nextDouble(0.7, 1.1);
                    }
                    level.addAll(node.children);
                }
                frontier = builder.offer(level);
            }
            List<Node> tree = builder.finish();
            int rows = tree.size() + 1;
            builder.measured(1, rows, (long) (unit * stepCost.applyAsDouble(rows) * random.nextDouble(0.95, 1.05)));
            if (round >= ROUNDS / 2) {
                totals[0] += tree.size();
                totals[1] += tree.stream().mapToInt(node -> node.depth).max().orElse(0);
                totals[2] += awake ? 1 : 0;
            }
        }
        return new Habit(2 * totals[0] / ROUNDS, 2 * totals[1] / ROUNDS, 2 * totals[2] / ROUNDS);
    }

    @Test
    void growsWideWhereRowsAreNearlyFree() {
        assertThat(simulate(rows -> 1 + 0.002 * rows, 0.05, 0.6, 0.2, 0.1).nodes())
                .isGreaterThan(12);
    }

    @Test
    void shrinksToAChainWhereRowsCost() {
        Habit habit = simulate(rows -> 0.7 + 0.3 * rows, 0.03, 0.85, 0.05);
        assertThat(habit.nodes()).isBetween(1.0, 5.0).isCloseTo(habit.depth(), within(0.2));
    }

    @Test
    void stopsDraftingWhereARowCostsAWholeStep() {
        assertThat(simulate(rows -> rows, 0.1, 0.7, 0.2).awake()).isLessThan(0.15);
    }

    @Test
    void restsAUselessNetworkButTriesItNowAndThen() {
        Habit habit = simulate(rows -> 0.9 + 0.1 * rows, 0.08, 0.001);
        assertThat(habit.nodes()).isZero();
        assertThat(habit.awake()).isBetween(0.005, 0.03);
    }

    /** A drafter that is sure of its guess, and wrong for 2,000 rounds. */
    @Test
    void aRestedDrafterComesBackOnceItsDraftsTurnGood() {
        Calibration calibration = new Calibration();
        AdaptiveTree builder =
                new AdaptiveTree(new BestFirstTree(15, 128, false), 128, CostPrior.STREAMED, calibration);
        DraftState draftState = new DraftState(
                new SequenceData(new int[] {0}, new int[0]), Sampling.greedy(), new Noise(0), Assertions::fail);
        int[] awake = new int[24];
        for (int round = 0; round < 100 * awake.length; round++) {
            int rows = 1;
            if (builder.begin(1)) {
                awake[round / 100]++;
                builder.expanded(1, 200_000);
                Node root = new Node(draftState, NgramLookup.NONE);
                Node child = root.addChild(7);
                child.confidence = 0.8;
                child.bin = Calibration.bin(0, true, 0.8);
                child.value = calibration.corrected(child.bin, 0.8);
                builder.offer(root.children);
                rows += builder.finish().size();
                calibration.observe(root, round < 2000 ? 8 : 7);
            }
            builder.measured(1, rows, 900_000 + 100_000L * rows);
        }
        assertThat(Arrays.stream(awake, 10, 20).sum())
                .as("rounds awake of 1,000 useless ones")
                .isLessThan(120);
        assertThat(awake[22]).as("of 100 good ones").isEqualTo(100);
    }

    @Test
    void calibrationLearnsThatASureDrafterIsOftenWrong() {
        Calibration calibration = new Calibration();
        DraftState draftState = new DraftState(
                new SequenceData(new int[] {0}, new int[0]), Sampling.greedy(), new Noise(0), Assertions::fail);
        Node root = new Node(draftState, NgramLookup.NONE);
        Node child = root.addChild(7);
        child.confidence = 0.95;
        child.bin = Calibration.bin(0, true, 0.95);
        assertThat(calibration.corrected(child.bin, 0.95)).isBetween(0.949, 0.951);
        for (int round = 0; round < 200; round++) {
            calibration.observe(root, round % 4 == 0 ? 7 : 8);
        }
        assertThat(calibration.corrected(child.bin, 0.95)).isBetween(0.23, 0.28);
    }
}
