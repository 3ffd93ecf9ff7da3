package io.github.treewy.model.internal.checkpoint;

import static io.github.treewy.model.internal.Fixtures.assertRefused;
import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.model.internal.Fixtures;
import io.github.treewy.model.internal.safetensors.DType;
import io.github.treewy.model.internal.safetensors.Safetensors;
import io.github.treewy.model.internal.safetensors.Tensor;
import io.github.treewy.model.internal.text.ChatTemplate.Message;
import io.github.treewy.model.internal.text.ChatTemplate.Rendered;
import io.github.treewy.model.internal.text.Tokenizer;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class CheckpointsTest {
    private static final String SHARD = "model.safetensors-00002-of-00003.safetensors";
    private static final String INDEX = "model.safetensors.index.json";
    private static final String PART = "model-00002-of-00003.gguf";

    @TempDir
    Path folder;

    private void assertFolderRefused(String... words) {
        assertRefused(() -> Checkpoints.open(folder).close(), words);
    }

    private void editTensors(Consumer<Map<String, Tensor>> edit) {
        Path file = folder.resolve("model.safetensors");
        try (Arena arena = Arena.ofConfined()) {
            Map<String, Tensor> tensors = new HashMap<>(Safetensors.read(file, arena));
            edit.accept(tensors);
            Safetensors.write(file, tensors);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"dense", "published", "moe", "next", "gguf-dense", "gguf-moe", "gguf-next"})
    void everyLayoutOpensWithItsMtpHeadAndNoTokenizer(String name) {
        try (Checkpoint checkpoint = Checkpoints.open(Fixtures.path(name))) {
            ModelWeights weights = checkpoint.weights();
            assertThat(weights.mtp()).isNotNull();
            assertThat(weights.head().equals(weights.embedding())).isEqualTo(name.equals("published"));
            assertThat(checkpoint.tokenizer()).isEmpty();
            assertThat(checkpoint.chatTemplate()).isEmpty();
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"dense/config.json", "dense/model.safetensors", "published/" + INDEX, "gguf-dense/" + PART})
    void anyOfAModelsFilesNamesTheModel(String file) {
        try (Checkpoint checkpoint = Checkpoints.open(Fixtures.path(file).toString())) {
            assertThat(checkpoint.config().vocabulary()).isEqualTo(83);
        }
    }

    @Test
    void closingUnmapsTheWeightsAndCanBeRepeated() {
        Checkpoint checkpoint = Checkpoints.open(Fixtures.path("dense"));
        checkpoint.close();
        checkpoint.close();
        assertThat(checkpoint.weights().embedding().data().scope().isAlive()).isFalse();
    }

    @ParameterizedTest
    @ValueSource(strings = {"mtp.", "mtp.fc."})
    void aModelSavedWithoutItsMtpHeadOpens(String removed) throws IOException {
        Fixtures.copy("dense", folder);
        editTensors(tensors -> tensors.keySet().removeIf(name -> name.startsWith(removed)));
        try (Checkpoint checkpoint = Checkpoints.open(folder)) {
            assertThat(checkpoint.config().declaresMtp()).isTrue();
            assertThat(checkpoint.weights().mtp()).isNull();
        }
    }

    @Test
    void stopTokensAndTheTemplateAreGatheredFromAllFiles() throws IOException {
        Fixtures.copy("dense", folder);
        Files.copy(Fixtures.path("text/tokenizer.json"), folder.resolve("tokenizer.json"));
        Fixtures.editJson(folder.resolve("config.json"), json -> json.put("eos_token_id", 5));
        Files.writeString(folder.resolve("generation_config.json"), "{\"eos_token_id\": [6, 7]}");
        Files.writeString(folder.resolve("tokenizer_config.json"), "{\"chat_template\": \"from the config\"}");
        for (String expected : List.of("from the config", "from its own file")) {
            try (Checkpoint checkpoint = Checkpoints.open(folder)) {
                Tokenizer tokenizer = checkpoint.tokenizer().orElseThrow();
                assertThat(checkpoint.stopTokens())
                        .containsOnly(5, 6, 7, tokenizer.encode("<|endoftext|>")[0]);
                Rendered chat = checkpoint.chatTemplate().orElseThrow().render(List.of(new Message("user", "")), null);
                assertThat(chat.tokens()).isEqualTo(tokenizer.encode(expected));
            }
            Files.writeString(folder.resolve("chat_template.jinja"), "from its own file\n");
        }
    }

    @ParameterizedTest
    @CsvSource({"published, " + SHARD, "gguf-dense, " + PART})
    void aDownloadCutAnywhereIsCalledTruncated(String name, String shard) throws IOException {
        Path file = Fixtures.copy(name, folder).resolve(shard);
        byte[] whole = Files.readAllBytes(file);
        for (int length : new int[] {0, 3, 100, whole.length / 2, whole.length - 33}) {
            Files.write(file, Arrays.copyOf(whole, length));
            assertFolderRefused(shard, "truncated", "download it again");
        }
    }

    @ParameterizedTest
    @CsvSource({"published, " + SHARD, "published, config.json", "gguf-dense, " + PART})
    void aGitLfsPointerIsRecognised(String name, String file) throws IOException {
        Files.writeString(
                Fixtures.copy(name, folder).resolve(file), "version https://git-lfs.github.com/spec/v1\nsize 9\n");
        assertFolderRefused(file, "Git LFS pointer", "git lfs pull");
    }

    @ParameterizedTest
    @CsvSource({"published, " + SHARD, "gguf-dense, " + PART, "gguf-dense, model-00001-of-00003.gguf"})
    void aMissingShardIsNamed(String name, String shard) throws IOException {
        Files.delete(Fixtures.copy(name, folder).resolve(shard));
        assertFolderRefused(shard, "missing", "download");
    }

    @Test
    void aRenamedPartOfASplitGgufIsRecognised() throws IOException {
        Files.copy(Fixtures.path("gguf-dense/" + PART), folder.resolve("model.gguf"));
        assertFolderRefused("split GGUF", "original names");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"../outside.safetensors", "a/../../outside.safetensors", "..\\outside.safetensors", "absolute"})
    void aShardNameThatLeavesTheFolderIsRefused(String shard) throws IOException {
        Path model = Fixtures.copy("published", folder.resolve("model"));
        Path outside = Files.copy(model.resolve(SHARD), folder.resolve("outside.safetensors"));
        String name = shard.equals("absolute") ? outside.toString() : shard;
        Fixtures.editJson(
                model.resolve(INDEX), json -> json.withObject("/weight_map").put("mtp.fc.weight", name));
        assertRefused(() -> Checkpoints.open(model).close(), "outside.safetensors", "leaves the model's folder");
    }

    @Test
    void aShapeThatDisagreesWithTheConfigShowsBoth() throws IOException {
        Fixtures.editJson(
                Fixtures.copy("dense", folder).resolve("config.json"), json -> json.put("intermediate_size", 46));
        assertFolderRefused("model.layers.0.mlp.gate_proj.weight", "[45, 36]", "[46, 36]");
    }

    @Test
    void aConfigWithFewerLayersThanTheWeightsIsRefused() throws IOException {
        Fixtures.editJson(
                Fixtures.copy("dense", folder).resolve("config.json"),
                json -> json.put("num_hidden_layers", 3).remove("layer_types"));
        assertFolderRefused("model.layers.3.", "3 layers");
    }

    @ParameterizedTest
    @ValueSource(strings = {"lm_head.weight", "model.embed_tokens.weight"})
    void eitherOfTwoTiedTensorsMayBeLeftOut(String tensor) throws IOException {
        Fixtures.editJson(
                Fixtures.copy("dense", folder).resolve("config.json"), json -> json.put("tie_word_embeddings", true));
        editTensors(tensors -> tensors.remove(tensor));
        try (Checkpoint checkpoint = Checkpoints.open(folder)) {
            assertThat(checkpoint.weights().head())
                    .isEqualTo(checkpoint.weights().embedding());
        }
    }

    @Test
    void aMissingHeadIsNotSilentlyTied() throws IOException {
        Fixtures.copy("dense", folder);
        editTensors(tensors -> tensors.remove("lm_head.weight"));
        assertFolderRefused("lacks tensor lm_head.weight");
    }

    @ParameterizedTest
    @ValueSource(strings = {"self_attn.q_proj.bias", "mlp.up_proj.weight_scale_inv", "mlp.up_proj.qweight"})
    void aBiasOrAScaleIsNotIgnored(String tensor) throws IOException {
        Fixtures.copy("dense", folder);
        editTensors(tensors -> tensors.put("model.layers.3." + tensor, Tensor.of(new float[1], 1)));
        assertFolderRefused(tensor, "not supported");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "model.layers.0.layer_scale",
                "model.layers.0.linear_attn.conv1d.bias",
                "mtp.layers.0.mlp.up_proj.bias",
                "model.layers.0.mlp.up_proj.lora_A.weight",
                "model.layers.9.mlp.up_proj.weight",
                "hadamard.signs"
            })
    void noTensorThatCouldChangeTheResultIsLeftOver(String tensor) throws IOException {
        Fixtures.copy("dense", folder);
        editTensors(tensors -> tensors.put(tensor, Tensor.of(new float[1], 1)));
        assertFolderRefused(tensor, "could change the result");
    }

    @Test
    void harmlessTensorsAndKeysLoad() throws IOException {
        Fixtures.editJson(
                Fixtures.copy("dense", folder).resolve("config.json"),
                json -> json.put("unsloth_version", "1")
                        .put("output_gate_type", "swish")
                        .put("sliding_window", 4096)
                        .putNull("final_logit_softcapping")
                        .putObject("transform_config"));
        editTensors(tensors -> Stream.of(
                        "vision_tower.blocks.0.bias",
                        "model.rotary_emb.inv_freq",
                        "model.layers.3.self_attn.k_proj.k_scale",
                        "mtp.layers.1.input_layernorm.weight",
                        "mtp.embed_tokens.weight",
                        "v_head.summary.weight")
                .forEach(name -> tensors.put(name, Tensor.of(new float[1], 1))));
        try (Checkpoint checkpoint = Checkpoints.open(folder)) {
            assertThat(checkpoint.weights().blocks()).hasSize(4);
        }
    }

    @ParameterizedTest
    @CsvSource({
        "model.layers.1.linear_attn.conv1d.weight, 82 4 1",
        "model.layers.0.linear_attn.conv1d.weight, 82 4",
        "model.norm.weight, 36 1",
        "lm_head.weight, 1 83 36"
    })
    void aShapeMustMatchInItsDimensionsOfOneToo(String tensor, String shape) throws IOException {
        Fixtures.copy("dense", folder);
        long[] sizes =
                Arrays.stream(shape.split(" ", 0)).mapToLong(Long::parseLong).toArray();
        editTensors(tensors -> tensors.put(
                tensor, new Tensor(DType.F32, sizes, tensors.get(tensor).data())));
        assertFolderRefused(tensor, Arrays.toString(sizes));
    }

    @ParameterizedTest
    @CsvSource({"gptq, qweight", "fp8, F8_E4M3", "mlx, U32", "nvfp4, U8"})
    void quantisedTensorsThatNoConfigExplainsAreRefused(String name, String cause) throws IOException {
        Fixtures.editJson(
                Fixtures.copy(name, folder).resolve("config.json"),
                json -> json.remove(List.of("quantization", "quantization_config")));
        assertFolderRefused(cause, "not supported");
    }

    @Test
    void modelOptsOwnConfigFileExplainsThem() throws IOException {
        Fixtures.editJson(
                Fixtures.copy("nvfp4", folder).resolve("config.json"), json -> json.remove("quantization_config"));
        Files.writeString(folder.resolve("hf_quant_config.json"), "{\"quantization\": {\"quant_algo\": \"NVFP4\"}}");
        assertThat(Checkpoints.inspect(folder.toString()).weights())
                .extracting(Inspection.Weights::runsAs)
                .contains("FP4");
    }

    @Test
    void anAdapterThatTransformersWouldApplyIsRefused() throws IOException {
        Files.writeString(Fixtures.copy("dense", folder).resolve("adapter_config.json"), "{}");
        assertFolderRefused("adapter_config.json", "merge");
    }

    @Test
    void samplingDefaultsAreReadAndJudgedOnlyWhenAskedFor() throws IOException {
        Path file = Fixtures.copy("dense", folder).resolve("generation_config.json");
        try (Checkpoint checkpoint = Checkpoints.open(folder)) {
            assertThat(checkpoint.samplingDefaults()).isEqualTo(new SamplingDefaults(1, 0, 1, 0, 0, 0, 1));
            Files.writeString(
                    file, "{\"temperature\": 0.6, \"top_k\": 20, \"top_p\": 0.95, \"repetition_penalty\": 1.05}");
            assertThat(checkpoint.samplingDefaults()).isEqualTo(new SamplingDefaults(0.6, 20, 0.95, 0, 0, 0, 1.05));
            Files.writeString(file, "{\"temperature\": 0.6, \"do_sample\": false}");
            assertThat(checkpoint.samplingDefaults().temperature()).isZero();
            Files.writeString(file, "{\"top_p\": 7}");
            assertRefused(checkpoint::samplingDefaults, "generation_config.json", "top_p is 7");
        }
    }

    @Test
    void anFp8TensorIsRefusedByName() throws IOException {
        Fixtures.copy("dense", folder);
        Tensor fp8 = new Tensor(DType.F8_E4M3, new long[] {83, 36}, MemorySegment.ofArray(new byte[83 * 36]));
        editTensors(tensors -> tensors.put("lm_head.weight", fp8));
        assertFolderRefused("lm_head.weight is F8_E4M3");
    }

    @Test
    void aNanInANormIsFoundOnOpening() throws IOException {
        Fixtures.copy("dense", folder);
        float[] norm = new float[36];
        norm[35] = Float.NaN;
        editTensors(tensors -> tensors.put("model.norm.weight", Tensor.of(norm, 36)));
        assertFolderRefused("model.norm.weight holds NaN");
    }

    @Test
    void aFolderWithoutAModelSaysWhatItLacks() throws IOException {
        assertFolderRefused("neither config.json nor a GGUF");
        Files.copy(Fixtures.path("dense/config.json"), folder.resolve("config.json"));
        assertFolderRefused("model.safetensors", "download the weights");
    }
}
