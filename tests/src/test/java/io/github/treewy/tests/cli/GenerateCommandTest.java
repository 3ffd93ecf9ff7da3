package io.github.treewy.tests.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.github.treewy.app.internal.Main;
import io.github.treewy.tests.engine.Fixture;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class GenerateCommandTest {
    @TempDir
    Path folder;

    private static Cli generate(String... args) {
        return Cli.run(Stream.concat(Stream.of("generate", "--backend=cpu", "--max-tokens=12"), Stream.of(args))
                .toArray(String[]::new));
    }

    @Test
    void streamsTheTextAndThenItsFigures() throws IOException {
        Cli plain = generate("ROMEO:");
        JsonNode json = generate("ROMEO:", "--json", "--drafter=none").json();
        assertThat(plain.out()).isEqualTo(json.get("text").asText() + System.lineSeparator());
        assertThat(plain.err()).contains("back end", "acceptance length", "tokens a second", "snapshots would take");
        assertThat(json.get("token_ids")).hasSize(12);
        assertThat(json.get("rounds").asInt()).isEqualTo(12);
        assertThat(json.get("acceptance_length").asDouble()).isEqualTo(1);
        assertThat(json.get("tokens_per_second").asDouble()).isPositive();
        assertThat(json.get("backend").asText()).isEqualTo("cpu");
        assertThat(json.get("device").asText()).isNotEmpty();
        assertThat(json.get("prompt_ids")).isNotEmpty();
    }

    @Test
    void snapshotsTakeWhatStoreAllReports() throws IOException {
        JsonNode ours = generate("ROMEO:", "--json", "--tree=3,3,3").json();
        JsonNode theirs = generate("ROMEO:", "--json", "--tree=3,3,3", "--commit=store-all")
                .json();
        assertThat(ours.get("snapshot_state_bytes")).isEqualTo(theirs.get("state_bytes"));
        assertThat(ours.get("state_bytes").asLong())
                .isLessThan(theirs.get("state_bytes").asLong() / 5);
        assertThat(ours.get("token_ids")).isEqualTo(theirs.get("token_ids"));
    }

    @ParameterizedTest
    @ValueSource(strings = {"2,2,2", "(2, 2, 2)", "[2,2,2]", "2x2x2", " 2 X 2 X 2 ", "2 2 2", "(2,2,2,)"})
    void readsATreeHoweverItIsTyped(String tree) throws IOException {
        assertThat(generate("A", "--json", "--tree", tree).json().get("tree").asText())
                .isEqualTo("2,2,2");
    }

    @Test
    void takesTheOptionNamesOfVllm() throws IOException {
        String config = "{\"method\": \"mtp\", \"num_speculative_tokens\": 3, \"mamba_state_commit\": \"store_all\"";
        JsonNode chain =
                generate("A", "--json", "--speculative-config", config + "}").json();
        assertThat(Stream.of("drafter", "tree", "commit")
                        .map(key -> chain.get(key).asText()))
                .containsExactly("mtp", "1,1,1", "store-all");
        Path file = folder.resolve("speculation.json");
        Files.writeString(file, config + ",\r\n\"draft_tree_widths\": [3, 2, 2]}\r\n", StandardCharsets.UTF_16);
        assertThat(generate("A", "--json", "--speculative-config", file.toString())
                        .json()
                        .get("tree")
                        .asText())
                .isEqualTo("3,2,2");
    }

    @Test
    void aPromptFileMeansTheSameHoweverItWasSaved() throws IOException {
        String text = "ROMÉO:\n  “Adieu”\t \n";
        JsonNode expected = generate(text, "--json").json().get("prompt_ids");
        List<byte[]> forms = List.of(
                text.getBytes(StandardCharsets.UTF_8),
                ("\uFEFF" + text).getBytes(StandardCharsets.UTF_8),
                ("\uFEFF" + text.replace("\n", "\r\n")).getBytes(StandardCharsets.UTF_16LE));
        for (byte[] form : forms) {
            Path file = Files.write(folder.resolve("prompt.txt"), form);
            assertThat(generate("--json", "--prompt-file", file.toString())
                            .json()
                            .get("prompt_ids"))
                    .isEqualTo(expected);
        }
    }

    @Test
    void theTraceDrawsEveryRoundAndKeepsTextAsText() throws IOException {
        Path page = folder.resolve("trace.html");
        JsonNode json = generate("ROMEO: <", "--json", "--tree=2,2", "--trace", page.toString())
                .json();
        String html = Files.readString(page);
        assertThat(html.split("<figure", -1)).hasSize(json.get("rounds").asInt() + 1);
        assertThat(html).contains(">&lt;</span>", "token accepted", "token rejected");
    }

    @Test
    void verifyPrintsTheLogitsOfTransformers() throws IOException {
        Fixture expected = Fixture.read("published");
        JsonNode json = Cli.run(
                        "verify",
                        "--json",
                        "--backend=cpu",
                        "--model=" + Fixture.folder("published"),
                        "--prompt-ids=" + Arrays.toString(expected.prompt()),
                        "--draft-ids=" + Arrays.toString(expected.draftIds()),
                        "--parents=" + Arrays.toString(expected.parents()).replaceAll("[\\[\\] ]", ""))
                .json();
        float[][] logits = new ObjectMapper().treeToValue(json.get("logits"), float[][].class);
        assertThat(logits.length).isEqualTo(expected.logits().length);
        for (int row = 0; row < logits.length; row++) {
            assertThat(Fixture.largestDifference(logits[row], expected.logits()[row]))
                    .isLessThan(1e-4);
        }
        assertThat(json.get("next_token").asInt())
                .isEqualTo(expected.greedy()[json.get("accepted").size()]);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
                    generate A --tree 2,0,2                                  | widths must be 1 or more
                    generate A --tree 9,9,9                                  | past the limit
                    generate A --tree 2000000000,2000000000                  | past the limit
                    generate A --tree 2,,2                                   | is not a tree
                    generate A --tree wide                                   | is not a tree
                    generate --prompt-ids 1,512                              | token id 512 is outside
                    generate --prompt-ids=-1                                 | token id -1 is outside
                    generate --prompt-ids 1,x                                | 'x' is not a 32-bit integer
                    generate --prompt-ids=[]                                 | the prompt is empty
                    generate A --prompt-ids 1                                | one way only
                    generate --prompt-ids 1,2,3 --context 3                  | no room in the context
                    generate A --context 100000                              | past the model's limit
                    generate --prompt-file no-such-file                      | no-such-file
                    generate A --model no/such/folder                        | no/such/folder
                    generate A --max-tokens 0                                | max tokens
                    generate A --temperature NaN                             | temperature must be
                    generate A --top-p 1.5                                   | top-p must be
                    generate A --threads 0                                   | threads must be
                    generate A --backend metal                               | unknown back end 'metal'
                    generate A --backend cpu --device 7:7                    | no device matches
                    generate A --commit never                                | reconstruct, store-all, replay
                    generate A --drafter model                               | needs a draft model
                    generate A --no-thinking                                 | need --chat
                    generate A --trace no/such/folder/trace.html             | no/such/folder
                    generate A --speculative-config {"eagle":1}              | unknown key 'eagle'
                    generate A --tree 2 --speculative-config {"num_speculative_tokens":3} | give only one
                    verify --prompt-ids 1 --draft-ids 1,2 --parents=-1,1     | node 1 has parent 1
                    verify --prompt-ids 1 --draft-ids 1,2 --parents=-1       | 2 tokens but 1 parents
                    verify --prompt-ids 1 --draft-ids 600                    | draft token id 600
                    bench model --nodes 0                                    | --nodes must be
                    decode                                                   | 'decode'
                    """)
    void badInputExitsWithOneLineThatNamesTheCause(String line, String cause) {
        Cli.run(line.split(" ", -1)).assertRefused(cause);
    }

    @Test
    @Tag("long")
    void benchModelRunsWholeGenerationsInProcessesOfTheirOwn() throws IOException {
        Path launcher = Files.writeString(folder.resolve("launcher"), """
#!/bin/sh
exec '%s/bin/java' -XX:TieredStopAtLevel=1 --add-modules=jdk.incubator.vector -cp '%s' %s "$@"
""".formatted(
                        System.getProperty("java.home"), System.getProperty("java.class.path"), Main.class.getName()));
        assertThat(launcher.toFile().setExecutable(true)).isTrue();
        System.setProperty("treewy.launcher", launcher.toString());
        try {
            JsonNode rows = Cli.run(
                            "bench",
                            "model",
                            "--json",
                            "--backend=cpu",
                            "--model=" + Fixture.DEMO,
                            "--only=generations",
                            "--repeats=1",
                            "--max-tokens=24")
                    .json()
                    .at("/0/generations");
            assertThat(rows.findValuesAsText("name"))
                    .containsExactly("plain", "default", "1,1,1", "2,1,1", "best:7", "dflash", "mtp");
            assertThat(rows.findValuesAsText("same_tokens")).hasSize(7).containsOnly("true");
            assertThat(rows.at("/2/acceptance_length").asDouble()).isGreaterThan(1.2);
        } finally {
            System.clearProperty("treewy.launcher");
        }
    }

    @Test
    void benchModelReportsCostsAndTrees() throws IOException {
        JsonNode result = Cli.run(
                        "bench",
                        "model",
                        "--json",
                        "--backend=cpu",
                        "--model=" + Fixture.folder("dense"),
                        "--repeats=1",
                        "--max-prompts=1",
                        "--max-tokens=4",
                        "--out=" + folder)
                .json()
                .get(0);
        assertThat(result.at("/costs/projections").findValuesAsText("draft_nodes"))
                .containsExactly("3", "14", "39");
        assertThat(result.get("trees").findValuesAsText("tree")).contains("none", "3,3,3", "best:39", "auto");
        assertThat(result.get("strategies").findValuesAsText("acceptance_length").stream()
                        .distinct())
                .hasSize(1);
        assertThat(folder.resolve("model.html")).content().contains("<svg", "projection");
    }
}
