package io.github.treewy.tests.engine;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.Generation;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.TreePolicy;
import io.github.treewy.TreeWy;
import io.github.treewy.Verification;
import io.github.treewy.core.Activations;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.internal.draft.MtpProbe;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Whole models against transformers. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
abstract class ModelSuite {
    abstract BackendOptions backend();

    /** Fixtures by name, or as {@link Rewritten} forms: {@code dense as MLX}. */
    abstract List<String> checkpoints();

    private static Path folder(String name, Path scratch) throws IOException {
        String[] parts = name.split(" as ", 2);
        if (parts.length == 1) {
            return Fixture.folder(name);
        }
        Rewritten.write(parts[0], parts[1], scratch);
        return scratch;
    }

    @ParameterizedTest
    @MethodSource("checkpoints")
    void everyNodeHasTheLogitsOfItsPath(String name, @TempDir Path scratch) throws IOException {
        Fixture expected = Fixture.read(name.replaceFirst(" as .*", ""));
        Path folder = folder(name, scratch);
        try (TreeWy model = TreeWy.open(
                folder,
                EngineOptions.builder()
                        .backend(backend())
                        .activations(Activations.F32)
                        .prefillChunk(16)
                        .build())) {
            Verification round = model.verify(Prompt.tokens(expected.prompt()), expected.draft());
            assertThat(round.logits().length).isEqualTo(expected.logits().length);
            for (int row = 0; row < expected.logits().length; row++) {
                assertThat(Fixture.largestDifference(round.logits()[row], expected.logits()[row]))
                        .as("row %d", row)
                        .isLessThan(1e-4);
            }
            int[] accepted = round.accepted();
            assertThat(Arrays.stream(accepted)
                            .map(node -> expected.draftIds()[node])
                            .toArray())
                    .isNotEmpty()
                    .isEqualTo(Arrays.copyOf(expected.greedy(), accepted.length));
            assertThat(round.nextToken()).isEqualTo(expected.greedy()[accepted.length]);
        }
    }

    @ParameterizedTest
    @MethodSource("checkpoints")
    void mtpDraftsMatchAnIndependentForwardPassAndLeaveTheTokensAlone(String name, @TempDir Path scratch)
            throws IOException {
        Fixture expected = Fixture.read(name.replaceFirst(" as .*", ""));
        Path folder = folder(name, scratch);
        EngineOptions options = EngineOptions.builder()
                .backend(backend())
                .drafter(DrafterKind.MTP)
                .tree(TreePolicy.ofWidths(2, 2, 2))
                .prefillChunk(16)
                .build();
        MtpProbe.assertMatches(folder, options, expected);
        try (TreeWy model = TreeWy.open(folder, options)) {
            Generation generation = model.generate(
                    Request.of(Prompt.tokens(expected.prompt())).withMaxTokens(expected.greedy().length));
            assertThat(generation.tokenIds()).isEqualTo(expected.greedy());
        }
    }
}
