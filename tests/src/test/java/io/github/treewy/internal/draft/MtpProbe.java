package io.github.treewy.internal.draft;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.EngineOptions;
import io.github.treewy.Sampling;
import io.github.treewy.core.Activations;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.internal.device.ModelRunner;
import io.github.treewy.internal.load.DrafterChoice;
import io.github.treewy.internal.load.EngineSizes;
import io.github.treewy.internal.sample.Noise;
import io.github.treewy.internal.schedule.Scheduler;
import io.github.treewy.internal.schedule.SequenceData;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import io.github.treewy.tests.engine.Fixture;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Assertions;

/** Drives the MTP drafter by hand, to see its probabilities and not only its tokens. */
public final class MtpProbe {
    private MtpProbe() {}

    /** At each level a wrong sibling comes first, which the reference's chain must not see. */
    public static void assertMatches(Path model, EngineOptions options, Fixture expected) {
        try (Checkpoint checkpoint = Checkpoints.open(model)) {
            EngineSizes sizing = new EngineSizes(checkpoint.config(), options, DrafterChoice.builtIn(true));
            try (ModelRunner runner = new ModelRunner(
                    checkpoint.weights(),
                    sizing.pools(),
                    sizing.limits(sizing.pools()),
                    sizing.heads(checkpoint, false),
                    Activations.F32,
                    Backends.choose(options.backend()))) {
                DraftState draftState = new DraftState(
                        new SequenceData(expected.prompt(), new int[0]),
                        Sampling.greedy(),
                        new Noise(0),
                        Assertions::fail);
                draftState.sequence().append(expected.greedy()[0]);
                MtpNetwork network = new MtpNetwork(runner);
                Node node = prefill(runner, sizing, network, draftState);
                for (int depth = 0; depth < expected.mtpLogits().length; depth++) {
                    assertCandidates(node, expected.mtpLogits()[depth]);
                    int token = expected.mtpTokens()[depth];
                    Node decoy = node.addChild(token == 0 ? 1 : 0);
                    node = node.addChild(token);
                    network.expand(List.of(decoy, node));
                }
            }
        }
    }

    private static Node prefill(ModelRunner runner, EngineSizes sizing, Network network, DraftState draftState) {
        Scheduler scheduler = new Scheduler(runner.memory(), sizing.capacity(), false, _ -> {});
        scheduler.add(draftState.sequence());
        Node root = new Node(draftState, NgramLookup.NONE);
        do {
            int rows = scheduler.schedule().getFirst().rows();
            runner.begin();
            int first = runner.addPrefill(
                    draftState.sequence().memory(), draftState.sequence().tokens(), rows);
            runner.runTarget();
            CommittedRows committed = new CommittedRows(
                    draftState, first, IntStream.range(0, rows).toArray(), true);
            network.start(List.of(committed), draftState.sequence().decoding() ? List.of(root) : List.of());
        } while (!draftState.sequence().decoding());
        return root;
    }

    static void assertCandidates(Node node, float[] logits) {
        double logSum = Math.log(IntStream.range(0, logits.length)
                .mapToDouble(id -> Math.exp(logits[id]))
                .sum());
        float[] sorted = logits.clone();
        Arrays.sort(sorted);
        int[] tokens = node.candidates.tokens();
        assertThat(tokens).hasSize(16);
        for (int rank = 0; rank < tokens.length; rank++) {
            assertThat(Math.abs(node.candidates.logProbabilities()[rank] - (logits[tokens[rank]] - logSum)))
                    .as("the error of rank %d at depth %d", rank, node.depth)
                    .isLessThan(1e-4);
            assertThat(Math.abs(logits[tokens[rank]] - sorted[sorted.length - 1 - rank]))
                    .isLessThan(1e-4f);
        }
    }
}
