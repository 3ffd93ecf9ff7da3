package io.github.treewy.tests.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.github.treewy.Draft;
import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.Generation;
import io.github.treewy.GenerationListener;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.Round;
import io.github.treewy.TreePolicy;
import io.github.treewy.TreeWy;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.CommitStrategy;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class DraftersTest {
    static final List<Request> OPENINGS = Stream.of("ROMEO:", "QUEEN:\nWho goes there?", "First Citizen:\nWe are")
            .map(text -> Request.of(text).withMaxTokens(100))
            .toList();

    private static EngineOptions.Builder options(DrafterKind drafter, String tree) {
        return EngineOptions.builder()
                .backend(BackendOptions.named("cpu"))
                .drafter(drafter)
                .tree(TreePolicy.parse(tree));
    }

    static List<Round> rounds(TreeWy model, Request request) {
        List<Round> rounds = new ArrayList<>();
        model.generate(request, new GenerationListener() {
            @Override
            public void onText(String text) {}

            @Override
            public void onRound(Round round) {
                rounds.add(round);
            }
        });
        return rounds;
    }

    private static Request request(int promptLength, int maxTokens) {
        return Request.of(Prompt.tokens(Oracle.prompt(promptLength, 3))).withMaxTokens(maxTokens);
    }

    @ParameterizedTest
    @ValueSource(strings = {"1", "3,3,3", "1,1,1,1,1,1,1,1,1,1,1,1", "20,2", "4,4,4,4", "best:30", "auto"})
    void everyDrafterAndShapeGivesGreedyTokensInABatch(String tree) {
        try (Oracle oracle = new Oracle()) {
            for (DrafterKind drafter : DrafterKind.values()) {
                EngineOptions.Builder options =
                        options(drafter, tree).maxSequences(3).context(256);
                if (drafter == DrafterKind.MODEL) {
                    options.draftModel(Fixture.folder("moe").toString());
                } else if (drafter == DrafterKind.DFLASH) {
                    options.draftModel(BlockDrafterSuite.DRAFTER.toString());
                }
                try (TreeWy model = TreeWy.open(Fixture.folder("dense"), options.build())) {
                    model.generateAll(List.of(request(1, 5), request(150, 6), request(9, 8), request(2, 3)))
                            .forEach(oracle::assertGreedy);
                }
            }
        }
    }

    /** Any error in rolling the drafter's state or KV back would make it disagree with itself. */
    @ParameterizedTest
    @CsvSource({"1x1x1, 4", "3x2x2x1, 5", "2, 2"})
    void aModelThatDraftsForItselfIsAlwaysRight(String tree, int tokensARound) {
        EngineOptions options = options(DrafterKind.MODEL, tree)
                .draftModel(Fixture.folder("dense").toString())
                .prefillChunk(8)
                .build();
        try (TreeWy model = TreeWy.open(Fixture.folder("dense"), options)) {
            assertThat(model.generate(request(21, 60)).acceptanceLength()).isEqualTo(tokensARound);
        }
    }

    /** A drafter that has followed many rounds, through rejections, must be where one that only prefilled is. */
    @ParameterizedTest
    @CsvSource({"MTP", "MODEL"})
    void aLateDraftEqualsThatOfAFreshStart(DrafterKind drafter) {
        EngineOptions.Builder options = options(drafter, drafter == DrafterKind.MTP ? "3,2,2" : "16,2,1");
        if (drafter == DrafterKind.MODEL) {
            options.draftModel(Fixture.folder("moe").toString());
        }
        try (TreeWy model =
                TreeWy.open(drafter == DrafterKind.MTP ? Fixture.DEMO : Fixture.folder("dense"), options.build())) {
            List<Integer> text = new ArrayList<>(List.of(49, 46, 44, 36, 46, 25));
            List<Round> rounds =
                    rounds(model, Request.of(new Prompt.Tokens(text)).withMaxTokens(40));
            assertThat(rounds).anyMatch(round -> round.accepted().length > 0 && round.accepted()[0] > 0);
            for (Round round : rounds) {
                Request fresh = Request.of(new Prompt.Tokens(text)).withMaxTokens(1);
                assertThat(rounds(model, fresh).getFirst().draft())
                        .hasToString(round.draft().toString());
                Arrays.stream(round.accepted())
                        .forEach(node -> text.add(round.draft().token(node)));
                text.add(round.nextToken());
            }
        }
    }

    @Test
    void lookupBranchesWhereEarlierOccurrencesDo() {
        try (TreeWy model = TreeWy.open(
                Fixture.folder("dense"), options(DrafterKind.NGRAM, "2,2").build())) {
            Prompt prompt = Prompt.tokens(1, 2, 3, 4, 9, 1, 2, 3, 5, 8, 2, 6, 7, 1, 2);
            Draft draft = rounds(model, Request.of(prompt).withMaxTokens(1))
                    .getFirst()
                    .draft();
            assertThat(IntStream.range(0, draft.size()).map(draft::token).toArray())
                    .containsExactly(3, 6, 5, 4, 7);
            assertThat(draft.tree().parents()).containsExactly(-1, -1, 0, 0, 1);
        }
    }

    @Test
    void aMergedTreeHoldsTheLookupsCandidateBesideTheHeads() {
        Request request = Request.of(Prompt.tokens(1, 2, 3, 4, 5, 6, 7, 8, 9, 70, 1, 2, 3, 4, 5, 6, 7, 8, 9))
                .withMaxTokens(1);
        Draft[] drafts = new Draft[2];
        for (int i = 0; i < 2; i++) {
            EngineOptions options =
                    options(i == 0 ? DrafterKind.MTP : DrafterKind.AUTO, "2").build();
            try (TreeWy model = TreeWy.open(Fixture.folder("dense"), options)) {
                drafts[i] = rounds(model, request).getFirst().draft();
            }
        }
        assertThat(List.of(drafts[0].token(0), drafts[0].token(1))).doesNotContain(70);
        assertThat(List.of(drafts[1].token(0), drafts[1].token(1))).containsExactly(70, drafts[0].token(0));
    }

    @Test
    void aReducedDraftVocabularyChangesOnlyTheDrafts() {
        Request request = Request.of("ROMEO:").withMaxTokens(40);
        EngineOptions.Builder options = options(DrafterKind.MTP, "2,2");
        try (TreeWy full = TreeWy.open(Fixture.DEMO, options.build());
                TreeWy reduced =
                        TreeWy.open(Fixture.DEMO, options.draftVocabulary(100).build())) {
            Generation expected = full.generate(request);
            Generation actual = reduced.generate(request);
            assertThat(actual.tokenIds()).isEqualTo(expected.tokenIds());
            assertThat(actual.rounds()).isGreaterThan(expected.rounds());
            assertThat(rounds(reduced, request))
                    .allMatch(round -> IntStream.range(0, 6)
                            .map(round.draft()::token)
                            .allMatch(token -> token < 100 || token >= 509));
        }
    }

    @Test
    void theSpecialTokensAreDraftedHoweverSmallTheDraftVocabulary() {
        try (TreeWy model = TreeWy.open(
                Fixture.DEMO, options(DrafterKind.MTP, "5").draftVocabulary(2).build())) {
            Draft draft = rounds(model, Request.of("ROMEO:").withMaxTokens(1))
                    .getFirst()
                    .draft();
            assertThat(IntStream.range(0, draft.size()).map(draft::token).toArray())
                    .containsExactlyInAnyOrder(0, 1, 509, 510, 511);
        }
    }

    @Test
    void aDraftModelWithAnotherVocabularyIsRefused() {
        EngineOptions options = options(DrafterKind.MODEL, "2")
                .draftModel(Fixture.DEMO.toString())
                .build();
        try (TreeWy model = TreeWy.open(Fixture.folder("dense"), options)) {
            assertThatThrownBy(() -> model.generate(request(3, 3)))
                    .isInstanceOf(BadInputException.class)
                    .hasMessageContaining("vocabulary");
        }
    }

    @Test
    void theDemoModelSpeculatesWellUnderEveryStrategyAndDoesNotLoop() {
        List<Request> requests = OPENINGS;
        double chain = acceptance(options(DrafterKind.MTP, "1,1,1"), requests);
        double wide = acceptance(options(DrafterKind.MTP, "3,3,3"), requests);
        assertThat(chain).isGreaterThanOrEqualTo(2);
        assertThat(wide).isGreaterThan(chain + 0.5);
        assertThat(acceptance(options(DrafterKind.MTP, "best:39"), requests)).isGreaterThan(wide);
        for (CommitStrategy commit : CommitStrategy.values()) {
            assertThat(acceptance(options(DrafterKind.MTP, "1,1,1").commit(commit), requests))
                    .isEqualTo(chain);
        }
    }

    static double acceptance(EngineOptions.Builder options, List<Request> requests) {
        try (TreeWy model = TreeWy.open(Fixture.DEMO, options.build())) {
            List<Generation> results = model.generateAll(requests);
            for (Generation result : results) {
                int[] ids = result.tokenIds();
                long distinctRuns = IntStream.range(0, ids.length - 5)
                        .mapToObj(at -> Arrays.toString(Arrays.copyOfRange(ids, at, at + 6)))
                        .distinct()
                        .count();
                assertThat(distinctRuns).as(result.text()).isGreaterThan(ids.length * 2L / 3);
            }
            return results.stream()
                            .mapToDouble(result -> result.tokenIds().length)
                            .sum()
                    / results.stream().mapToInt(Generation::rounds).sum();
        }
    }
}
