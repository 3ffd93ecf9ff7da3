package io.github.treewy.tests.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.github.treewy.Draft;
import io.github.treewy.DraftInput;
import io.github.treewy.Drafter;
import io.github.treewy.EngineOptions;
import io.github.treewy.ProbabilisticDrafter;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.TreePolicy;
import io.github.treewy.TreeWy;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.weights.WeightDecoder;
import io.github.treewy.internal.sample.Probabilities;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What a caller's drafter is given, and what it may give. */
class DraftInputTest {
    private static final Fixture KNOWN = Fixture.read("dense");
    private static final Request REQUEST =
            Request.of(Prompt.tokens(KNOWN.prompt())).withMaxTokens(12);

    private static TreeWy open(Drafter drafter) {
        return TreeWy.open(
                Fixture.folder("dense"),
                EngineOptions.builder()
                        .backend(BackendOptions.named("cpu"))
                        .drafter(drafter)
                        .tree(TreePolicy.bestFirst(3))
                        .prefillChunk(8)
                        .maxSequences(2)
                        .build());
    }

    private record Reading(List<Integer> hiddenLayers, Function<DraftInput, Draft> drafts) implements Drafter {
        @Override
        public Draft draft(int[] tokens) {
            throw new AssertionError("the engine calls the other method");
        }

        @Override
        public Draft draft(DraftInput input) {
            return drafts.apply(input);
        }
    }

    /** The last layer's state, times the output head, must give the token that transformers put next. */
    @Test
    void everyCommittedTokensHiddenStateArrivesOnceAndInOrder() {
        try (Checkpoint checkpoint = Checkpoints.open(Fixture.folder("dense"))) {
            Weight head = checkpoint.weights().head();
            List<Integer> checked = new ArrayList<>();
            Reading reader = new Reading(List.of(1, 3), input -> {
                int[] tokens = input.tokens();
                int[] seen = input.state(int[].class, () -> new int[1]);
                for (float[] state : input.hiddenStates()) {
                    assertThat(state).hasSize(2 * head.columns());
                    if (++seen[0] >= KNOWN.prompt().length) {
                        checked.add(likeliest(head, Arrays.copyOfRange(state, head.columns(), state.length)));
                    }
                }
                assertThat(seen[0]).isEqualTo(tokens.length - 1);
                int right = KNOWN.greedy()[tokens.length - KNOWN.prompt().length];
                return Draft.of(DraftTree.ofWidths(2), (right + 1) % head.rows(), right);
            });
            try (TreeWy model = open(reader)) {
                for (int run = 0; run < 2; run++) {
                    checked.clear();
                    assertThat(model.generate(REQUEST).rounds()).isEqualTo(6);
                    assertThat(checked)
                            .isEqualTo(
                                    Arrays.stream(KNOWN.greedy(), 0, 10).boxed().toList());
                }
            }
        }
    }

    private static int likeliest(Weight head, float[] state) {
        float[] logits = new float[head.rows()];
        for (int token = 0; token < logits.length; token++) {
            for (int i = 0; i < state.length; i++) {
                logits[token] += WeightDecoder.value(head, token, i) * state[i];
            }
        }
        return Probabilities.argmax(logits);
    }

    @Test
    void aLayerThatTheModelLacksIsRefused() {
        try (TreeWy model = open(new Reading(List.of(4), _ -> Draft.none()))) {
            assertThatThrownBy(() -> model.generate(REQUEST)).hasMessageContaining("the model has 0 to 3");
        }
    }

    @Test
    void theEngineGrowsTheLikeliestTreeFromProbabilities() {
        ProbabilisticDrafter drafter = _ -> path -> path.length == 0 ? Map.of(5, 0.6, 6, 0.25, 7, 0.1) : Map.of(8, 0.5);
        try (TreeWy model = open(drafter)) {
            Draft draft = DraftersTest.rounds(model, REQUEST.withMaxTokens(1))
                    .getFirst()
                    .draft();
            assertThat(draft)
                    .hasToString(
                            Draft.of(DraftTree.ofParents(-1, 0, -1), 5, 8, 6).toString());
        }
    }

    @ParameterizedTest
    @CsvSource({"1, NaN, sum to at most 1", "1, 1.5, sum to at most 1", "1, -0.1, at least 0", "83, 0.5, vocabulary"})
    void wrongProbabilitiesEndTheRequestByName(int token, double probability, String cause) {
        try (TreeWy model = open((ProbabilisticDrafter) _ -> _ -> Map.of(token, probability))) {
            assertThatThrownBy(() -> model.generate(REQUEST))
                    .isInstanceOf(BadInputException.class)
                    .hasMessageContaining(cause);
        }
    }
}
