package io.github.treewy.internal.draft;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.EngineOptions;
import io.github.treewy.Sampling;
import io.github.treewy.TreePolicy;
import io.github.treewy.core.Activations;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.internal.device.ModelRunner;
import io.github.treewy.internal.load.LoadedModels;
import io.github.treewy.internal.memory.SequenceMemory;
import io.github.treewy.internal.sample.Noise;
import io.github.treewy.internal.schedule.Scheduler;
import io.github.treewy.internal.schedule.SequenceData;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import io.github.treewy.tests.engine.Fixture;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Assertions;

/** Drives the block drafter by hand, to see its probabilities and not only its tokens. */
public final class DflashProbe {
    /** The right path is 0, 2, 4, so that its keys lie apart from their places when the block reads them. */
    private static final DraftTree BRANCHED = DraftTree.ofParents(-1, 0, 0, 1, 2, 2);

    private DflashProbe() {}

    /** {@code expected} has the logits of a block after the prompt and 1, 4 and 5 greedy tokens. */
    public static void assertMatches(Path drafter, BackendOptions backend, float[][][] expected) {
        Fixture known = Fixture.read("dense");
        int[] greedy = known.greedy();
        EngineOptions options = EngineOptions.builder()
                .backend(backend)
                .draftModel(drafter.toString())
                .tree(TreePolicy.bestFirst(7))
                .activations(Activations.F32)
                .prefillChunk(16)
                .context(64)
                .build();
        try (Checkpoint checkpoint = Checkpoints.open(Fixture.folder("dense"));
                LoadedModels models = new LoadedModels(checkpoint, options, Backends.choose(backend))) {
            ModelRunner runner = models.target;
            SequenceData sequence = new SequenceData(known.prompt(), new int[0]);
            sequence.append(greedy[0]);
            Scheduler scheduler = new Scheduler(runner.memory(), models.sizing.capacity(), false, _ -> {});
            scheduler.add(sequence);
            scheduler.schedule();
            SequenceMemory memory = sequence.memory();
            runner.prefill(memory, sequence.tokens(), known.prompt().length);
            DraftState draftState = new DraftState(sequence, Sampling.greedy(), new Noise(0), Assertions::fail);
            assertBlock(runner, draftState, expected[0]);

            runner.begin();
            runner.addTree(memory, BRANCHED, new int[] {greedy[0], 1, greedy[1], 2, greedy[2], 3});
            runner.runTarget();
            memory.accept(new int[] {0, 2, 4});
            IntStream.of(1, 2, 3).forEach(i -> sequence.append(greedy[i]));
            assertBlock(runner, draftState, expected[1]);

            runner.begin();
            runner.addTree(memory, DraftTree.chain(1), new int[] {greedy[3]});
            runner.runTarget();
            memory.accept(new int[] {0});
            sequence.append(greedy[4]);
            assertBlock(runner, draftState, expected[2]);
        }
    }

    private static void assertBlock(ModelRunner runner, DraftState draftState, float[][] logits) {
        Network network = new BlockNetwork(runner, logits.length);
        Node node = new Node(draftState, NgramLookup.NONE);
        network.start(List.of(), List.of(node));
        for (float[] position : logits) {
            MtpProbe.assertCandidates(node, position);
            node = node.addChild(0);
            network.expand(List.of(node));
        }
        assertThat(node.candidates.tokens()).as("past the block").isEmpty();
    }
}
