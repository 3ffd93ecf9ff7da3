package io.github.treewy.tests.engine;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.ObjectMapper;
import io.github.treewy.EngineOptions;
import io.github.treewy.ProbabilisticDrafter;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.TreePolicy;
import io.github.treewy.TreeWy;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.internal.draft.DflashProbe;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The block drafter against its authors' code, and trees of the greatest depth, on one back end. */
abstract class BlockDrafterSuite {
    static final Path DRAFTER = Fixture.folder("dflash");

    @TempDir
    Path folder;

    abstract BackendOptions backend();

    static float[][][] expected(String name) throws IOException {
        ObjectMapper json = new ObjectMapper();
        return json.treeToValue(
                json.readTree(DRAFTER.resolve("expected.json").toFile()).get(name), float[][][].class);
    }

    /** The fixture, with a change to its config. */
    Path edited(String from, String to) throws IOException {
        String config = Files.readString(DRAFTER.resolve("config.json"));
        assertThat(config).contains(from);
        Files.writeString(folder.resolve("config.json"), config.replace(from, to));
        Files.copy(DRAFTER.resolve("model.safetensors"), folder.resolve("model.safetensors"));
        return folder;
    }

    @Test
    void aGgufGivesTheAuthorsLogits() throws IOException {
        DflashProbe.assertMatches(DRAFTER.resolve("drafter.gguf"), backend(), expected("full"));
    }

    @Test
    void aSlidingWindowGivesTheAuthorsLogits() throws IOException {
        Path config = edited("full_attention", "sliding_attention").resolve("config.json");
        Files.writeString(
                config,
                Files.readString(config).replaceFirst("\\{", "{\"use_sliding_window\": true, \"sliding_window\": 19,"));
        DflashProbe.assertMatches(folder, backend(), expected("windowed"));
    }

    /** One right path runs through a best-first tree of 128 nodes, among wrong siblings that are likelier. */
    @ParameterizedTest
    @EnumSource
    void aTreeOf128NodesIsAcceptedToADepthOf32(CommitStrategy commit) {
        try (Oracle oracle = new Oracle()) {
            ProbabilisticDrafter drafter = input -> {
                int[] right = oracle.continuation(input.tokens(), 32);
                return path -> {
                    if (!Arrays.equals(path, Arrays.copyOf(right, path.length))) {
                        return Map.of();
                    }
                    Map<Integer, Double> guesses = new HashMap<>();
                    for (int i = 0; i < 4; i++) {
                        guesses.put((right[path.length] + i) % Oracle.VOCABULARY, i == 0 ? 0.2 : 0.25);
                    }
                    return guesses;
                };
            };
            EngineOptions options = EngineOptions.builder()
                    .backend(backend())
                    .commit(commit)
                    .drafter(drafter)
                    .tree(TreePolicy.bestFirst(128))
                    .context(256)
                    .build();
            try (TreeWy model = TreeWy.open(Fixture.folder("dense"), options)) {
                Request request = Request.of(Prompt.tokens(Oracle.prompt(9, 1))).withMaxTokens(99);
                assertThat(DraftersTest.rounds(model, request))
                        .hasSize(3)
                        .allMatch(round -> round.draft().size() == 128 && round.accepted().length == 32);
                oracle.assertGreedy(model.generate(request));
            }
        }
    }
}
