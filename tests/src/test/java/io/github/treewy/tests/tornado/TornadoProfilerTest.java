package io.github.treewy.tests.tornado;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.Draft;
import io.github.treewy.Drafter;
import io.github.treewy.EngineOptions;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.Sampling;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.internal.engine.Engine;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import io.github.treewy.tests.engine.Fixture;
import io.github.treewy.tests.tornado.ProfiledBackend.Run;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/** What TornadoVM's own profiler says of a whole model's rounds, each with another tree of 5 to 16 rows. */
class TornadoProfilerTest {
    /** TornadoVM's header in front of an array, and the grid sizes that it sends with each launch. */
    private static final int HEADER_BYTES = 24;

    private static Run first;
    private static List<Run> greedy;
    private static List<Run> sampled;
    private static long stateBytes;
    private static boolean gpu;

    @BeforeAll
    static void decode() {
        Fixture expected = Fixture.read("dense");
        Random random = new Random(1);
        Drafter changing = new Drafter() {
            @Override
            public Draft draft(int[] tokens) {
                int[] parents = IntStream.range(0, random.nextInt(4, 16))
                        .map(node -> random.nextInt(-1, node))
                        .toArray();
                return Draft.of(
                        DraftTree.ofParents(parents),
                        random.ints(parents.length, 0, expected.logits()[0].length)
                                .toArray());
            }

            @Override
            public int maxNodes() {
                return 15;
            }
        };
        EngineOptions options = EngineOptions.builder()
                .drafter(changing)
                .prefillChunk(16)
                .context(128)
                .build();
        ProfiledBackend backend = new ProfiledBackend();
        try (Checkpoint checkpoint = Checkpoints.open(Fixture.folder("dense"));
                Engine engine = new Engine(checkpoint, options, backend.choice())) {
            Request request = Request.of(Prompt.tokens(expected.prompt())).withMaxTokens(12);
            int[] tokens = engine.generate(List.of(request), _ -> {}).getFirst().tokenIds();
            assertThat(tokens).isEqualTo(Arrays.copyOf(expected.greedy(), 12));
            first = backend.runs.getFirst();
            gpu = backend.hasGpu();
            greedy = List.copyOf(backend.runs.subList(Math.ceilDiv(expected.prompt().length, 16), backend.runs.size()));

            backend.runs.clear();
            Sampling warm = Sampling.builder().temperature(1).seed(1).build();
            engine.generate(List.of(request.withSampling(warm).withMaxTokens(2)), _ -> {});
            sampled = List.copyOf(backend.runs);
            stateBytes = engine.sizing().pools().layout().recurrentBytes();
        }
    }

    @Test
    void aGreedyRoundCopiesTheControlBlockInAndTheLikeliestTokensOut() {
        assertThat(greedy).hasSizeGreaterThan(5).allSatisfy(run -> {
            // The launch count, and two floats for an id.
            long results = 4
                    + run.step.results().stream()
                            .mapToLong(buffer -> buffer.bytes() * (buffer.type() == Buffer.Type.I32 ? 2 : 1))
                            .sum();
            assertThat(run.bytesIn)
                    .isBetween(run.controlBytes, run.controlBytes + 4 + HEADER_BYTES * (1L + run.tasks.size()));
            assertThat(run.bytesOut).isBetween(results, results + 2 * HEADER_BYTES);
            assertThat(run.bytesIn + run.bytesOut).isLessThan(stateBytes / 4);
            assertThat(run.moved).isEmpty();
        });
    }

    @Test
    void samplingFetchesNoRowOfLogits() {
        assertThat(sampled).isNotEmpty().allMatch(run -> run.moved.isEmpty());
    }

    @Test
    void nothingIsCompiledWhenTheTreeChangesWithinABucket() {
        assertThat(first.compileNanos > 0).as("only a GPU compiles at load").isNotEqualTo(gpu);
        assertThat(greedy.stream().map(run -> run.rows).distinct()).hasSizeGreaterThan(3);
        assertThat(greedy).allMatch(run -> run.compileNanos == 0);
    }

    @Test
    void everyTaskRunsAsAKernelOnTheDevice() {
        List<JsonNode> tasks = greedy.getLast().tasks;
        assertThat(tasks).allSatisfy(task -> {
            assertThat(task.path("BACKEND").asText()).isIn("OPENCL", "CUDA");
            assertThat(task.path("TASK_KERNEL_TIME").asLong()).isPositive();
        });
        assertThat(tasks.stream().map(task -> task.path("METHOD").asText().split("\\.", -1)[0]))
                .contains("AncestorMask", "FusedDelta", "TreeConvolution", "TreeAttention", "MatMul", "TopK");
    }
}
