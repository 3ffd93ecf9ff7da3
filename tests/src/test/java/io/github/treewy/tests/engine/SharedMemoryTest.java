package io.github.treewy.tests.engine;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.Generation;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.TreePolicy;
import io.github.treewy.TreeWy;
import io.github.treewy.core.Activations;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.StateType;
import io.github.treewy.internal.engine.Engine;
import io.github.treewy.internal.engine.EngineStats;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Admission with trees that shrink, and the prefix cache on prompts that are no chats. */
class SharedMemoryTest {
    private static EngineOptions.Builder options() {
        return EngineOptions.builder().backend(BackendOptions.named("cpu").withThreads(1));
    }

    private static Request request(int maxTokens, int[]... parts) {
        int[] prompt = Arrays.stream(parts).flatMapToInt(Arrays::stream).toArray();
        return Request.of(Prompt.tokens(prompt)).withMaxTokens(maxTokens).withStopTokensIgnored(true);
    }

    private record Run(EngineStats stats, List<int[]> tokens) {}

    private static Run run(Path model, EngineOptions.Builder options, List<Request> requests) {
        try (Checkpoint checkpoint = Checkpoints.open(model);
                Engine engine = new Engine(checkpoint, options.build())) {
            List<int[]> tokens = engine.generate(requests, _ -> {}).stream()
                    .map(Generation::tokenIds)
                    .toList();
            return new Run(engine.stats(), tokens);
        }
    }

    @Test
    void theDefaultTreeAdmitsFourFifthsOfWhatNoDrafterDoes() {
        List<Request> requests = IntStream.range(0, 24)
                .mapToObj(i -> request(8, Oracle.prompt(6, i)))
                .toList();
        EngineOptions.Builder options = options().memory(3 << 20).context(128).maxSequences(64);
        Run drafted = run(Fixture.DEMO, options, requests);
        Run plain = run(Fixture.DEMO, options.drafter(DrafterKind.NONE), requests);
        assertThat(plain.stats.peakRunning()).isEqualTo(17);
        assertThat(drafted.stats.peakRunning()).isGreaterThanOrEqualTo(14);
    }

    /** Prompts that repeat themselves make lookup draft, whatever the clock says. */
    @ParameterizedTest
    @EnumSource(names = {"RECONSTRUCT", "REPLAY"})
    void treesThatShrinkUnderLoadLeaveTheTokensAlone(CommitStrategy commit) {
        List<Request> requests = IntStream.range(0, 16)
                .mapToObj(i -> request(40 + 3 * i, Oracle.prompt(5, i), Oracle.prompt(5, i), Oracle.prompt(5, i)))
                .toList();
        EngineOptions.Builder options = options()
                .commit(commit)
                .memory(1500 << 10)
                .context(128)
                .maxSequences(16)
                .activations(Activations.F32);
        Run drafted = run(Fixture.DEMO, options, requests);
        assertThat(drafted.stats.draftedNodes()).isPositive();
        assertThat(drafted.stats.preemptions()).isPositive();
        assertThat(drafted.stats.usedBytes()).isZero();
        assertThat(drafted.tokens)
                .containsExactlyElementsOf(run(Fixture.DEMO, options.drafter(DrafterKind.NONE), requests).tokens);
    }

    @ParameterizedTest
    @CsvSource({"auto, F32", "2x2, F32", "auto, BF16"})
    void aRepeatedPromptAndASecondQuestionReuseMostOfItAndGetAColdRunsTokens(String tree, StateType type) {
        int[] document = Oracle.prompt(1000, 1);
        List<Request> requests = List.of(
                request(12, document),
                request(12, document),
                request(12, document, Oracle.prompt(60, 2)),
                request(12, document, Oracle.prompt(70, 3)),
                request(12, Arrays.copyOf(document, 300), Oracle.prompt(9, 4)));
        EngineOptions.Builder options =
                options().tree(TreePolicy.parse(tree)).stateType(type).context(1200);
        try (TreeWy warm = TreeWy.open(Fixture.folder("dense"), options.build());
                TreeWy cold = TreeWy.open(
                        Fixture.folder("dense"), options.prefixCache(false).build())) {
            List<Integer> cached = new ArrayList<>();
            for (Request request : requests) {
                Generation generation = warm.generate(request);
                assertThat(generation.tokenIds())
                        .isEqualTo(cold.generate(request).tokenIds());
                cached.add(generation.cachedTokens());
            }
            int branch = type == StateType.F32 ? 998 : 896;
            assertThat(cached).containsExactly(0, 896, branch, branch, 256);
        }
    }

    @Test
    void requestsThatArriveTogetherPrefillTheirCommonStartOnce() {
        List<Request> requests = IntStream.range(0, 6)
                .mapToObj(i -> request(4, Oracle.prompt(520, 1), Oracle.prompt(10, i)))
                .toList();
        EngineOptions.Builder options = options().maxSequences(6).context(600);
        Run shared = run(Fixture.folder("dense"), options, requests);
        assertThat(shared.stats.prefillTokens()).isEqualTo(512 + 6 * 17);
        assertThat(shared.tokens)
                .containsExactlyElementsOf(run(Fixture.folder("dense"), options.prefixCache(false), requests).tokens);
    }
}
