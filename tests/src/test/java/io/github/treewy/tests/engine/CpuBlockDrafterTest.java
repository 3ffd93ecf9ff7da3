package io.github.treewy.tests.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.github.treewy.Draft;
import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.TreePolicy;
import io.github.treewy.TreeWy;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.BadInputException;
import io.github.treewy.internal.draft.DflashProbe;
import java.io.IOException;
import java.nio.file.Path;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class CpuBlockDrafterTest extends BlockDrafterSuite {

    @Override
    BackendOptions backend() {
        return BackendOptions.named("cpu");
    }

    private EngineOptions.Builder options(Path drafter, String tree) {
        return EngineOptions.builder()
                .backend(backend())
                .drafter(DrafterKind.DFLASH)
                .draftModel(drafter.toString())
                .tree(TreePolicy.parse(tree));
    }

    private static void assertRefused(Path model, EngineOptions.Builder options, String... words) {
        assertThatThrownBy(() -> {
                    try (TreeWy opened = TreeWy.open(model, options.build())) {
                        opened.generate(Request.of(Prompt.tokens(1)).withMaxTokens(1));
                    }
                })
                .isInstanceOf(BadInputException.class)
                .hasMessageContainingAll(words);
    }

    @Test
    void safetensorsGiveTheAuthorsLogits() throws IOException {
        DflashProbe.assertMatches(DRAFTER, backend(), expected("full"));
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "drafter.gguf"})
    void aDrafterForAnotherTargetIsRefusedWithBothShapes(String file) {
        assertRefused(
                Fixture.DEMO, options(DRAFTER.resolve(file), "auto"), "36 channels", "8 layers, 128 channels and 512");
    }

    @ParameterizedTest
    @CsvSource({
        "'\"mask_token_id\"', '\"conv_kernel_size\": 4, \"mask_token_id\"', conv_kernel_size",
        "'\"block_size\"', '\"final_logit_softcapping\": 30, \"block_size\"', final_logit_softcapping",
        "'\"block_size\": 6', '\"block_size\": 1', block_size",
        "'\"num_hidden_layers\": 2', '\"num_hidden_layers\": 1', layers.1.",
        "'\"head_dim\": 8', '\"head_dim\": 16', q_proj"
    })
    void whatItCannotReadRightlyIsRefusedByName(String from, String to, String name) throws IOException {
        assertRefused(Fixture.folder("dense"), options(edited(from, to), "auto"), name);
    }

    @Test
    void aFileOfTheWrongKindIsNamedForWhatItIs() {
        Path dense = Fixture.folder("dense");
        assertRefused(dense, options(dense, "auto"), "is for the drafter model");
        assertRefused(dense, options(DRAFTER, "auto").drafter(DrafterKind.MODEL), "is for the drafter dflash");
        assertRefused(dense, EngineOptions.builder().drafter(DrafterKind.DFLASH), "--draft-model");
        assertRefused(DRAFTER, EngineOptions.builder(), "--draft-model");
        assertRefused(DRAFTER.resolve("drafter.gguf"), EngineOptions.builder(), "--draft-model");
    }

    @Test
    void autoRecognisesItAndMergesItWithLookup() {
        try (TreeWy model = TreeWy.open(
                Fixture.folder("dense"),
                options(DRAFTER, "best:12").drafter(DrafterKind.AUTO).build())) {
            assertThat(model.info().drafter()).isEqualTo("dflash+ngram");
            int[] text = IntStream.range(0, 60).map(i -> i % 20).toArray();
            Draft draft = DraftersTest.rounds(
                            model, Request.of(Prompt.tokens(text)).withMaxTokens(1))
                    .getFirst()
                    .draft();
            assertThat(draft.token(0)).isZero();
        }
    }
}
