package io.github.treewy.tests.ranks;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.github.treewy.Draft;
import io.github.treewy.DraftInput;
import io.github.treewy.Drafter;
import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.Generation;
import io.github.treewy.GenerationListener;
import io.github.treewy.Prompt;
import io.github.treewy.Ranks;
import io.github.treewy.Request;
import io.github.treewy.Round;
import io.github.treewy.Sampling;
import io.github.treewy.TreePolicy;
import io.github.treewy.TreeWy;
import io.github.treewy.core.Activations;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.internal.load.EngineSizes;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import io.github.treewy.tests.engine.Fixture;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import org.assertj.core.data.Offset;

/** The program of an MPI job. Its arguments are a device and checks such as {@code logits:moe}, which rank 0 makes. */
public final class RankChecks {
    private final BackendOptions backend;
    private final Path folder;
    private final Fixture expected;
    private final Request greedy;

    private RankChecks(BackendOptions backend, String fixture) {
        this.backend = backend;
        folder = Fixture.folder(fixture);
        expected = Fixture.read(fixture);
        greedy = Request.of(Prompt.tokens(expected.prompt())).withMaxTokens(expected.greedy().length);
    }

    public static void main(String[] args) {
        try (Ranks ranks = Ranks.join()) {
            if (ranks.rank() > 0) {
                ranks.work();
                return;
            }
            BackendOptions backend =
                    BackendOptions.auto().withDevice(args[0]).withThreads(1).withTensorParallelSize(ranks.size());
            for (String check : List.of(args).subList(1, args.length)) {
                String[] parts = check.split(":", 2);
                new RankChecks(backend, parts[1]).run(parts[0]);
                System.out.println("passed " + check);
            }
        }
    }

    private void run(String check) {
        switch (check) {
            case "logits" -> logitsAndTokens();
            case "strategies" -> Arrays.stream(CommitStrategy.values()).forEach(this::preemptionAndPrefixCache);
            case "drafters" -> drafters();
            case "sampling" -> sampling();
            case "grammar" -> grammar();
            case "refusal" -> refusal();
            default -> throw new IllegalArgumentException(check);
        }
    }

    private EngineOptions.Builder options() {
        return EngineOptions.builder()
                .backend(backend)
                .activations(Activations.F32)
                .prefillChunk(16)
                .context(160);
    }

    /** The same on one device of the CPU. */
    private TreeWy alone(EngineOptions.Builder options) {
        return TreeWy.open(
                folder,
                options.backend(BackendOptions.named("cpu").withThreads(1)).build());
    }

    /** The verifier here reads the engine's weights. */
    private void logitsAndTokens() {
        EngineOptions.Builder options = options().drafter(DrafterKind.MTP).tree(TreePolicy.ofWidths(2, 2, 2));
        try (TreeWy model = TreeWy.open(folder, options.build());
                TreeWy single = alone(options)) {
            assertThat(model.generate(greedy).tokenIds()).isEqualTo(expected.greedy());
            assertThat(drafts(model)).isEqualTo(drafts(single));
            float[][] logits = model.verify(greedy.prompt(), expected.draft()).logits();
            assertThat(logits.length).isEqualTo(expected.logits().length);
            for (int row = 0; row < logits.length; row++) {
                assertThat(Fixture.largestDifference(logits[row], expected.logits()[row]))
                        .as("row %d", row)
                        .isLessThan(1e-4);
            }
        }
    }

    /** A wrong drafter leaves the tokens right, so the trees themselves are compared. */
    private List<String> drafts(TreeWy model) {
        List<String> drafts = new ArrayList<>();
        model.generate(greedy.withMaxTokens(6), new GenerationListener() {
            @Override
            public void onText(String text) {}

            @Override
            public void onRound(Round round) {
                drafts.add(round.draft().toString());
            }
        });
        assertThat(drafts).isNotEmpty();
        return drafts;
    }

    private void preemptionAndPrefixCache(CommitStrategy commit) {
        EngineOptions.Builder options = options()
                .commit(commit)
                .drafter(DrafterKind.MTP)
                .tree(TreePolicy.ofWidths(2, 1))
                .maxSequences(3);
        List<Request> requests = IntStream.range(3, 6)
                .mapToObj(length -> Request.of(Prompt.tokens(Arrays.copyOf(expected.prompt(), length)))
                        .withMaxTokens(70)
                        .withStopTokensIgnored(true))
                .toList();
        long bytes;
        try (Checkpoint checkpoint = Checkpoints.open(folder)) {
            bytes = EngineSizes.budgetOf(
                            "fixture", checkpoint.config(), options.context(80).build(), true)
                    .bytesFor(3, 30);
        }
        try (TreeWy model = TreeWy.open(folder, options.memory(bytes).build());
                TreeWy single = alone(options().drafter(DrafterKind.NONE))) {
            assertThat(model.generateAll(requests))
                    .map(Generation::tokenIds)
                    .containsExactlyElementsOf(single.generateAll(requests).stream()
                            .map(Generation::tokenIds)
                            .toList());
            assertThat(model.metrics().preemptions()).isPositive();
        }
        try (TreeWy model = TreeWy.open(
                        folder, options().commit(commit).prefixCache(true).build());
                TreeWy single = alone(options().drafter(DrafterKind.NONE))) {
            // Long enough for a snapshot, which ends within a page.
            int[] prompt = IntStream.range(0, 42)
                    .map(i -> expected.prompt()[i % expected.prompt().length])
                    .toArray();
            Request repeated = Request.of(Prompt.tokens(prompt)).withMaxTokens(8);
            List<Generation> runs =
                    List.of(model.generate(repeated), model.generate(repeated), model.generate(repeated));
            assertThat(runs)
                    .map(Generation::tokenIds)
                    .containsOnly(single.generate(repeated).tokenIds());
            assertThat(runs.getLast().cachedTokens()).isPositive();
        }
    }

    private void drafters() {
        TreePolicy tree = TreePolicy.bestFirst(6);
        for (EngineOptions.Builder options : List.of(
                options().tree(tree).drafter(DrafterKind.MTP).draftVocabulary(30),
                options()
                        .tree(tree)
                        .drafter(DrafterKind.MODEL)
                        .draftModel(Fixture.folder("moe").toString()),
                options()
                        .tree(tree)
                        .drafter(DrafterKind.DFLASH)
                        .draftModel(Fixture.folder("dflash").toString()))) {
            try (TreeWy model = TreeWy.open(folder, options.build());
                    TreeWy single = alone(options)) {
                assertThat(drafts(model)).isEqualTo(drafts(single));
                assertThat(model.generate(greedy).tokenIds()).isEqualTo(expected.greedy());
            }
        }
        List<float[]> split = hiddenStates(options -> TreeWy.open(folder, options.build()));
        List<float[]> whole = hiddenStates(this::alone);
        assertThat(split).isNotEmpty().hasSameSizeAs(whole);
        for (int row = 0; row < whole.size(); row++) {
            assertThat(Fixture.largestDifference(split.get(row), whole.get(row)))
                    .isLessThan(1e-4);
        }
    }

    private List<float[]> hiddenStates(Function<EngineOptions.Builder, TreeWy> open) {
        List<float[]> states = new ArrayList<>();
        Drafter reader = new Drafter() {
            @Override
            public Draft draft(int[] tokens) {
                return Draft.none();
            }

            @Override
            public Draft draft(DraftInput input) {
                states.addAll(List.of(input.hiddenStates()));
                return Draft.none();
            }

            @Override
            public List<Integer> hiddenLayers() {
                return List.of(1, 3);
            }
        };
        try (TreeWy model = open.apply(options().drafter(reader))) {
            model.generate(greedy.withMaxTokens(4));
        }
        return states;
    }

    /** A seed decides the tokens, so each way of merging must give one device's. */
    private void sampling() {
        List<UnaryOperator<Sampling.Builder>> ways = List.of(
                it -> it,
                it -> it.minP(0.1),
                it -> it.topK(5).topP(0.9),
                it -> it.topK(60),
                it -> it.topP(0.8),
                it -> it.topK(3).repetitionPenalty(1.5));
        for (DrafterKind drafter : List.of(DrafterKind.NONE, DrafterKind.MTP)) {
            EngineOptions.Builder options = options().drafter(drafter).tree(TreePolicy.ofWidths(3, 2));
            try (TreeWy model = TreeWy.open(folder, options.build());
                    TreeWy single = alone(options)) {
                for (UnaryOperator<Sampling.Builder> way : ways) {
                    Request request = greedy.withSampling(way.apply(
                                            Sampling.builder().temperature(1.5).seed(7))
                                    .build())
                            .withLogprobs(2, false);
                    Generation split = model.generate(request);
                    Generation whole = single.generate(request);
                    assertThat(split.tokenIds()).isEqualTo(whole.tokenIds()).isNotEqualTo(expected.greedy());
                    assertThat(split.logprobs().getLast().logprob())
                            .isCloseTo(whole.logprobs().getLast().logprob(), Offset.offset(1e-4));
                }
            }
        }
    }

    /** On the demo model, which has a tokenizer. */
    private void grammar() {
        EngineOptions.Builder options = options().tree(TreePolicy.ofWidths(2, 2));
        Request request = Request.of("ROMEO:")
                .withMaxTokens(24)
                .withJsonSchema("{\"enum\": [\"ay\", \"no\"]}")
                .withSampling(Sampling.builder().temperature(1).topK(2).seed(3).build());
        try (TreeWy model = TreeWy.open(Fixture.DEMO, options.build());
                TreeWy single = TreeWy.open(
                        Fixture.DEMO,
                        options.backend(BackendOptions.named("cpu")).build())) {
            assertThat(model.generate(request).text())
                    .containsPattern("\"(ay|no)\"")
                    .isEqualTo(single.generate(request).text());
        }
    }

    /** The ranks stay usable after it. */
    private void refusal() {
        try (TreeWy model = TreeWy.open(folder, options().draftVocabulary(1).build())) {
            assertThatThrownBy(() -> model.generate(greedy))
                    .isInstanceOf(BadInputException.class)
                    .hasMessageContaining("ranks are too many");
        }
    }
}
