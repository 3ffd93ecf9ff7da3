package io.github.treewy.tests.engine;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.Draft;
import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.Generation;
import io.github.treewy.ProbabilisticDrafter;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.Sampling;
import io.github.treewy.TreePolicy;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.DraftTree;
import io.github.treewy.internal.engine.Engine;
import io.github.treewy.internal.sample.Distribution;
import io.github.treewy.internal.sample.Noise;
import io.github.treewy.internal.sample.Proposal;
import io.github.treewy.internal.sample.Sampler;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Speculation must leave the distribution of whole continuations unchanged. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class ExactSamplingTest {
    private static final int SAMPLES = 2500;
    private static final int LENGTH = 3;

    /** A standard normal passes this once in 4,000 times. */
    private static final double LIMIT = 3.5;

    private static final int[] PROMPT = {1, 2, 1, 3, 1, 2, 1};

    private static final BackendOptions CPU = BackendOptions.named("cpu").withThreads(1);

    private final Altered whole = Altered.of(Checkpoints.open(Fixture.folder("dense")), Set.of());
    private final Altered small = whole.withVocabulary(6);

    @AfterAll
    void close() {
        whole.close();
    }

    /** Where the samples are drawn. The exact distribution always comes from the CPU. */
    BackendOptions backend() {
        return CPU;
    }

    private EngineOptions.Builder options() {
        return EngineOptions.builder().backend(backend()).context(64).maxSequences(32);
    }

    private static ExactDistribution exact(Checkpoint model, Sampling.Builder sampling) {
        return new ExactDistribution(
                model, EngineOptions.builder().backend(CPU).build(), PROMPT, sampling.build(), LENGTH);
    }

    private static Sampling.Builder plain() {
        return Sampling.builder().temperature(2);
    }

    static Sampling.Builder truncated() {
        return plain().topK(5).topP(0.93).minP(0.08);
    }

    Sampling.Builder filtered() {
        return truncated().presencePenalty(0.7).frequencyPenalty(0.4).repetitionPenalty(1.5);
    }

    private static List<Generation> generate(
            Checkpoint model,
            EngineOptions.Builder options,
            Supplier<Sampling.Builder> sampling,
            int count,
            int length) {
        List<Request> requests = IntStream.range(0, count)
                .mapToObj(seed -> Request.of(Prompt.tokens(PROMPT))
                        .withMaxTokens(length)
                        .withSampling(sampling.get().seed(seed).build()))
                .toList();
        try (Engine engine = new Engine(model, options.build())) {
            List<Generation> results = new ArrayList<>();
            for (int from = 0; from < count; from += 100) {
                results.addAll(engine.generate(requests.subList(from, Math.min(count, from + 100)), _ -> {}));
            }
            return results;
        }
    }

    private static List<List<Integer>> tokens(List<Generation> results) {
        return results.stream()
                .map(result -> Arrays.stream(result.tokenIds()).boxed().toList())
                .toList();
    }

    private void assertExact(Checkpoint model, EngineOptions.Builder options, Supplier<Sampling.Builder> sampling) {
        ExactDistribution exact = exact(model, sampling.get());
        List<Generation> results = generate(model, options, sampling, SAMPLES, LENGTH);
        assertThat(exact.misfit(tokens(results))).isLessThan(LIMIT);
        if (options.build().drafterKind() != DrafterKind.NONE) {
            assertThat(results.stream().map(Generation::rounds))
                    .as("drafts are both accepted and rejected")
                    .contains(1, LENGTH);
        }
    }

    @ParameterizedTest
    @CsvSource({
        "NONE, 1, true",
        "MTP, 1x1, false",
        "MTP, 3x2, false",
        "MTP, 2x2, true",
        "NGRAM, 2x2, true",
        "AUTO, 2x2, true",
        "AUTO, best:4, true"
    })
    void builtInDraftersKeepTheDistribution(DrafterKind drafter, String tree, boolean filters) {
        assertExact(
                small,
                options().drafter(drafter).tree(TreePolicy.parse(tree)),
                filters ? this::filtered : ExactSamplingTest::plain);
    }

    /** The drafter applies no penalties, so the same weights give it a distribution that is near but not equal. */
    @Test
    void aDraftModelKeepsTheDistribution() {
        assertExact(
                whole,
                options()
                        .drafter(DrafterKind.MODEL)
                        .draftModel(Fixture.folder("dense").toString())
                        .tree(TreePolicy.ofWidths(2, 1)),
                () -> filtered().presencePenalty(-2).repetitionPenalty(0.4));
    }

    @ParameterizedTest
    @CsvSource({"3x2", "best:12"})
    void aBlockDrafterKeepsTheDistribution(String tree) {
        EngineOptions.Builder options = options()
                .drafter(DrafterKind.DFLASH)
                .draftModel(DemoBlockDrafterTest.DRAFTER.toString())
                .tree(TreePolicy.parse(tree));
        try (Checkpoint demo = Checkpoints.open(Fixture.DEMO)) {
            assertExact(demo, options, ExactSamplingTest::truncated);
        }
    }

    @Test
    void aCallersProbabilitiesKeepTheDistribution() {
        ProbabilisticDrafter skewed = _ -> _ -> Map.of(0, 0.5, 1, 0.2, 4, 0.2, 5, 0.05);
        assertExact(small, options().drafter(skewed).tree(TreePolicy.ofWidths(2, 2)), this::filtered);
    }

    @Test
    void aCallersDrafterKeepsTheDistribution() {
        Draft guess = Draft.of(DraftTree.ofWidths(2, 2), 1, 2, 0, 3, 4, 5);
        assertExact(small, options().drafter(_ -> guess), this::filtered);
    }

    /** The bias is a common one: the children are q's likeliest tokens, yet are verified as if drawn from q. */
    @Test
    void theSameTestFailsABiasedRule() {
        ExactDistribution exact = exact(small, plain());
        assertThat(exact.misfit(simulate(exact, true))).isLessThan(LIMIT);
        assertThat(exact.misfit(simulate(exact, false))).isGreaterThan(3 * LIMIT);
    }

    private static List<List<Integer>> simulate(ExactDistribution exact, boolean drawn) {
        double[] q = {0.3, 0.25, 0.2, 0.12, 0.08, 0.05};
        List<List<Integer>> samples = new ArrayList<>();
        for (int seed = 0; seed < SAMPLES; seed++) {
            Noise noise = new Noise(seed);
            List<Integer> text = new ArrayList<>();
            for (int position = 0; position < LENGTH; position++) {
                long stream = noise.stream(position, Noise.Purpose.DRAFT);
                int[] order = IntStream.range(0, q.length)
                        .boxed()
                        .sorted(Comparator.comparingDouble(t -> drawn ? -Noise.raceScore(q[t], stream, t) : -q[t]))
                        .mapToInt(Integer::intValue)
                        .toArray();
                Proposal proposal = new Proposal(
                        order, Arrays.stream(order).mapToDouble(t -> q[t]).toArray());
                text.add(Sampler.sampleAmong(
                        new Distribution(
                                IntStream.range(0, exact.next.get(text).length).toArray(),
                                exact.next.get(text).clone()),
                        proposal,
                        2,
                        noise,
                        position));
            }
            samples.add(text);
        }
        return samples;
    }

    /** So the tests of plain sampling cover {@code auto} too, whatever the clock does to its trees. */
    @ParameterizedTest
    @CsvSource({"AUTO, auto", "MTP, best:9", "NGRAM, auto"})
    void aGrownTreeGivesTheVerySampleThatPlainDecodingDoes(DrafterKind drafter, String tree) {
        EngineOptions.Builder grown = options().drafter(drafter).tree(TreePolicy.parse(tree));
        assertThat(tokens(generate(small, grown, this::filtered, 8, 40)))
                .doesNotHaveDuplicates()
                .isEqualTo(tokens(generate(small, options().drafter(DrafterKind.NONE), this::filtered, 8, 40)));
    }

    @ParameterizedTest
    @CsvSource({"AUTO", "MODEL"})
    void aSeedGivesTheSameSampleAloneAndInABatchThatPreempts(DrafterKind drafter) {
        Supplier<EngineOptions.Builder> fixed = () -> {
            EngineOptions.Builder options = options().drafter(drafter).tree(TreePolicy.ofWidths(2, 2));
            return drafter == DrafterKind.MODEL
                    ? options.draftModel(Fixture.folder("dense").toString())
                    : options;
        };
        List<Request> requests = IntStream.range(0, 8)
                .mapToObj(seed -> Request.of(Prompt.tokens(PROMPT))
                        .withMaxTokens(55)
                        .withSampling(filtered().seed(seed).build()))
                .toList();
        List<List<Integer>> alone;
        long tight;
        try (Engine engine = new Engine(whole, fixed.get().maxSequences(1).build())) {
            alone = tokens(engine.generate(requests, _ -> {}));
            tight = engine.sizing().budget().bytesFor(4, 24);
        }
        try (Engine engine = new Engine(whole, fixed.get().memory(tight).build())) {
            assertThat(tokens(engine.generate(requests, _ -> {}))).isEqualTo(alone);
            assertThat(engine.stats().preemptions()).isPositive();
            assertThat(engine.stats().poolBytes()).isLessThanOrEqualTo(tight);
            assertThat(engine.stats().usedBytes()).isZero();
        }
    }
}
