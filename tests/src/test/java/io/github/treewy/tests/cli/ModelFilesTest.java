package io.github.treewy.tests.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.PretrainedModel;
import io.github.treewy.Sampling;
import io.github.treewy.model.internal.safetensors.Safetensors;
import io.github.treewy.model.internal.safetensors.Tensor;
import io.github.treewy.tests.engine.Fixture;
import io.github.treewy.tests.engine.GgufEdit;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What the commands make of GGUFs with extras, and of MTP heads in their own files; and {@code inspect}. */
class ModelFilesTest {

    @TempDir
    Path folder;

    private String write(GgufEdit file, String name) {
        return file.write(folder.resolve(name)).toString();
    }

    private static Cli generate(String model, String... more) {
        String ids = Arrays.stream(Fixture.read("dense").prompt())
                .mapToObj(Integer::toString)
                .collect(Collectors.joining(","));
        return Cli.run(Stream.concat(
                        Stream.of(
                                "generate",
                                "--backend",
                                "cpu",
                                "--json",
                                "--max-tokens",
                                "24",
                                "--model",
                                model,
                                "--prompt-ids",
                                ids),
                        Stream.of(more))
                .toArray(String[]::new));
    }

    private static JsonNode assertRightTokens(Cli run) throws IOException {
        assertThat(run.json()
                        .get("token_ids")
                        .valueStream()
                        .mapToInt(JsonNode::intValue)
                        .toArray())
                .isEqualTo(Fixture.read("dense").greedy());
        return run.json();
    }

    static Stream<Arguments> keysThatCouldChangeTheResult() {
        return Stream.of(
                Arguments.of("prism.hadamard.version", 1),
                Arguments.of("prism.hadamard.transform", "normalized-sylvester"),
                Arguments.of("general.rotation", "random"),
                Arguments.of("acme.mixer.strength", 0.5f),
                Arguments.of("qwen35.final_logit_softcapping", 30f),
                Arguments.of("qwen35.attention.scale", 0.1f),
                Arguments.of("qwen35.attention.causal", false),
                Arguments.of("qwen35.expert_gating_func", 2),
                Arguments.of("qwen35.rope.scaling.type", "longrope"),
                Arguments.of("qwen35.rope.scaling.yarn_log_multiplier", 0.1f),
                Arguments.of("tokenizer.ggml.add_eos_token", true));
    }

    @ParameterizedTest
    @MethodSource("keysThatCouldChangeTheResult")
    void aKeyThatCouldChangeTheResultIsRefusedByName(String key, Object value) {
        generate(write(new GgufEdit("gguf-dense").with(key, value), "m.gguf")).assertRefused(key);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "blk.3.attn_q.bias",
                "blk.0.ffn_up.scale",
                "blk.1.attn_sinks.weight",
                "rope_freqs.weight",
                "blk.7.attn_norm.weight"
            })
    void aTensorThatCouldChangeTheResultIsRefusedByName(String tensor) {
        generate(write(new GgufEdit("gguf-dense").withTensor(tensor, new float[1], 1), "m.gguf"))
                .assertRefused(tensor);
    }

    @Test
    void provenanceAndSamplingDefaultsLeaveGenerateGreedyAndRight() throws IOException {
        String model = write(
                new GgufEdit("gguf-dense")
                        .with("general.quantized_by", "someone")
                        .with("quantize.imatrix.entries_count", 7)
                        .with("someone.quantize_version", 2)
                        .with("someone.host", "a machine")
                        .with("qwen35.expert_weights_scale", 1f)
                        .with("general.sampling.temp", 0.7f)
                        .with("general.sampling.top_k", 20)
                        .with("general.sampling.top_p", 0.95f),
                "m.gguf");
        assertRightTokens(generate(model));
        try (PretrainedModel open = PretrainedModel.open(model)) {
            assertThat(open.defaultSampling())
                    .extracting(Sampling::temperature, Sampling::topK, Sampling::topP)
                    .containsExactly(0.7, 20, 0.95);
        }
    }

    @Test
    void aHeadGivenAsTheDraftModelDraftsAsItDidInsideTheModel() throws IOException {
        String trunk = write(new GgufEdit("gguf-dense").withoutMtp(), "m.gguf");
        String head = write(new GgufEdit("gguf-dense").mtpAlone(), "mtp-m.gguf");
        JsonNode whole = assertRightTokens(generate(Fixture.folder("gguf-dense").toString(), "--tree", "8,2"));
        for (Cli run : List.of(
                generate(trunk, "--draft-model", head, "--tree", "8,2"),
                generate(Fixture.folder("dense").toString(), "--draft-model", head, "--tree", "8,2"),
                generate(folder.toString(), "--tree", "8,2"))) {
            JsonNode paired = assertRightTokens(run);
            assertThat(paired.get("drafter").asText()).isEqualTo("mtp+ngram");
            assertThat(paired.get("rounds")).isNotNull().isEqualTo(whole.get("rounds"));
        }
        generate(head).assertRefused("--draft-model");
        assertThat(Cli.run("inspect", head).out()).contains("an MTP head alone", "refused       nothing");
        assertThat(Cli.run("inspect", folder.toString(), "--json")
                        .json()
                        .get("mtp_head")
                        .asText())
                .isEqualTo(head);
    }

    @Test
    void anotherModelsHeadIsRefusedIfNamedAndPassedOverIfFound() throws IOException {
        String trunk = write(new GgufEdit("gguf-dense").withoutMtp(), "m.gguf");
        String head = write(new GgufEdit("gguf-moe").mtpAlone(), "mtp-m.gguf");
        generate(trunk, "--draft-model", head).assertRefused("head of a model with 3 layers");
        assertThat(assertRightTokens(generate(folder.toString())).get("drafter").asText())
                .isEqualTo("ngram");
    }

    @Test
    void inspectGivesTheTypesAndTheMemoryOfWhatWouldRun() throws IOException {
        JsonNode report = Cli.run("inspect", Fixture.folder("gguf-small").toString(), "--json")
                .json();
        assertThat(report.get("refusals")).isEmpty();
        assertThat(report.at("/sizes/rope_factor").asDouble()).isEqualTo(4);
        assertThat(report.get("weights"))
                .anySatisfy(row -> assertThat(row.toString())
                        .isEqualTo(
                                "{\"stored\":\"IQ2_XXS\",\"runs_as\":\"IQ2_4BIT\",\"converted\":true,\"count\":1,\"values\":32768,\"bytes\":"
                                        + 128 * 148 + "}"));
        // The IQ1, IQ2 and IQ3 matrices hold 1,280 blocks of 256.
        assertThat(report.at("/memory/converted_bytes").asLong()).isEqualTo(1280 * 148);
        assertThat(Cli.run("inspect").out())
                .contains("qwen3_5_text: 6 Gated DeltaNet and 2 attention layers", "MTP (built in)", "BF16");
    }

    @Test
    void inspectListsEveryRefusal() throws IOException {
        Path file = new GgufEdit("gguf-dense")
                .with("prism.hadamard.block_size", 128)
                .with("qwen35.attention.causal", false)
                .write(folder.resolve("m.gguf"));
        // A tensor's type follows its name, its rank and its two sizes.
        byte[] bytes = Files.readAllBytes(file);
        String tensor = "blk.0.ffn_up.weight";
        bytes[new String(bytes, StandardCharsets.ISO_8859_1).indexOf(tensor) + tensor.length() + 20] = 35;
        JsonNode report = Cli.run("inspect", Files.write(file, bytes).toString(), "--json")
                .json();
        assertThat(report.get("refusals").valueStream().map(JsonNode::asText))
                .satisfiesExactly(
                        first -> assertThat(first).contains("attention.causal"),
                        second -> assertThat(second).contains("prism.hadamard.block_size"),
                        third -> assertThat(third).contains(tensor + " is TQ2_0"));
        assertThat(report.get("memory").isNull()).isTrue();
        Cli.run("inspect", folder.resolve("gone.gguf").toString()).assertRefused("does not exist");
    }

    @Test
    void inspectReadsNoCodes() throws IOException {
        Files.copy(Fixture.folder("fp8").resolve("config.json"), folder.resolve("config.json"));
        Map<String, Tensor> tensors =
                new HashMap<>(Safetensors.read(Fixture.folder("fp8").resolve("model.safetensors"), Arena.ofAuto()));
        tensors.computeIfPresent(
                "model.layers.0.mlp.up_proj.weight",
                (_, it) -> new Tensor(
                        it.dtype(),
                        it.shape(),
                        Arena.ofAuto().allocate(it.data().byteSize()).fill((byte) -1)));
        Safetensors.write(folder.resolve("model.safetensors"), tensors);
        assertThat(Cli.run("inspect", folder.toString(), "--json").json().get("refusals"))
                .isEmpty();
        Cli.run("generate", "--model", folder.toString(), "--prompt-ids", "1")
                .assertRefused("up_proj.weight holds NaN");
    }
}
