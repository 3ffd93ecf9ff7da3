package io.github.treewy.model.internal.checkpoint;

import static io.github.treewy.model.internal.Fixtures.assertRefused;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.model.internal.Fixtures;
import io.github.treewy.model.internal.gguf.GgufWriter;
import io.github.treewy.model.internal.io.AtomicFiles;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ConfigTest {
    @TempDir
    Path folder;

    private ModelConfig read(String json) throws IOException {
        return Checkpoints.readConfig(Files.writeString(folder.resolve("any name.txt"), json.replace('\'', '"'))
                .toString());
    }

    @Test
    void whatIsLeftOutTakesTransformersDefault() throws IOException {
        assertThat(read("{'model_type': 'qwen3_5_moe', 'text_config': {'rope_scaling': null}}"))
                .isEqualTo(new ModelConfig(
                        248_320,
                        2048,
                        30,
                        10,
                        new DeltaShape(16, 32, 128, 128),
                        4,
                        new AttentionShape(16, 2, 256, 64, 10_000),
                        1e-6f,
                        32_768,
                        false));
        assertThat(read("{'model_type': 'qwen3_next'}").deltaLayers()).isEqualTo(36);
        assertThat(read("{'model_type': 'qwen3_5_text'}").attention().kvHeads()).isEqualTo(4);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "'rope_theta': 500, 'partial_rotary_factor': 0.5",
                "'rope_theta': 7, 'rope_parameters': {'rope_theta': 5e2, 'partial_rotary_factor': 0.5}",
                "'rope_theta': 500, 'rope_scaling': {'type': 'default', 'partial_rotary_factor': 0.5}"
            })
    void everySpellingOfRopeIsRead(String rope) throws IOException {
        assertThat(read("{'model_type': 'qwen3_5_text', " + rope + "}").attention())
                .isEqualTo(new AttentionShape(16, 4, 256, 128, 500));
    }

    @Test
    void yarnAsQwensModelCardsGiveItLengthensTheContext() throws IOException {
        ModelConfig config = read("{'model_type': 'qwen3_next', 'max_position_embeddings': 262144, 'rope_theta': 1e7,"
                + " 'rope_scaling': {'rope_type': 'yarn', 'factor': 4.0, 'original_max_position_embeddings': 262144}}");
        assertThat(config.maxPositions()).isEqualTo(1_048_576);
        assertThat(config.attention().ropeScaling().factor()).isEqualTo(4);
    }

    @Test
    void aConfigSavedOnWindowsReadsAsTheCleanOne() throws IOException {
        String clean = Files.readString(Fixtures.path("published/config.json"));
        Path file = Files.writeString(folder.resolve("c.json"), "\uFEFF" + clean.replace("\n", "\r\n"), UTF_16LE);
        assertThat(Checkpoints.readConfig(file.toString()))
                .isEqualTo(Checkpoints.readConfig(Fixtures.path("published").toString()));
    }

    @Test
    void aGgufHasItsFoldersConfigWithTiledHeadsEvenWithoutItsWeights() throws IOException {
        byte[] header = Arrays.copyOf(Files.readAllBytes(Fixtures.path("gguf-moe/model.gguf")), 20_000);
        ModelConfig gguf = Checkpoints.readConfig(
                Files.write(folder.resolve("blob"), header).toString());
        assertThat(gguf.delta()).isEqualTo(new DeltaShape(2, 6, 10, 7, true));
        assertThat(gguf)
                .usingRecursiveComparison()
                .ignoringFields("delta")
                .isEqualTo(Checkpoints.readConfig(Fixtures.path("moe").toString()));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            'rms_norm_eps': NaN                         | rms_norm_eps is "NaN"
            'rope_theta': Infinity                      | rope_theta
            'hidden_size': -1                           | hidden_size is -1
            'hidden_size': 12.5                         | whole number
            'hidden_size': '2048'                       | whole number
            'num_hidden_layers': 2000000000             | from 1 to 1024
            'vocab_size': 1e300                         | vocab_size
            'linear_num_value_heads': 24                | not a multiple
            'num_key_value_heads': 3                    | multiple of KV heads
            'head_dim': 12                              | even count
            'num_experts': 4, 'num_experts_per_tok': 5  | from 1 to 4
            'layer_types': ['full_attention']           | num_hidden_layers = 48
            'full_attention_interval': 0                | full_attention_interval
            'text_config': []                           | an object
            'a': 1,                                     | line 1
            'num_hidden_layers': 1, 'layer_types': ['sliding_attention'] | sliding_attention
            """)
    void anAbsurdValueIsRefusedByName(String fields, String cause) {
        assertRefused(() -> read("{'model_type': 'qwen3_next', " + fields + "}"), "any name.txt", cause);
    }

    @Test
    void anotherArchitectureIsRefusedByName() {
        assertRefused(() -> read("{'model_type': 'llama'}"), "llama", "qwen3_5");
        GgufWriter gguf = new GgufWriter();
        gguf.put("general.architecture", "qwen3moe");
        AtomicFiles.write(folder.resolve("m.gguf"), gguf);
        assertRefused(() -> Checkpoints.open(folder), "qwen3moe", "qwen35");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            'quantization_config': {'quant_method': 'bitsandbytes'} | bitsandbytes
            'quantization_config': {'quant_method': 'fp8', 'fmt': 'e5m2'} | e5m2
            'quantization_config': {'quant_method': 'gptq', 'checkpoint_format': 'marlin'} | marlin
            'quantization_config': {'quant_method': 'gptq', 'meta': {'rotation': 'random'}} | rotation
            'quantization_config': {'quant_method': 'awq', 'version': 'gemv'} | gemv
            'quantization_config': {'quant_method': 'modelopt', 'quant_algo': 'INT4_AWQ'} | INT4_AWQ
            'quantization_config': {'quant_method': 'compressed-tensors', 'format': 'marlin-24'} | marlin-24
            'quantization_config': {'quant_method': 'compressed-tensors', 'transform_config': {'r': 1}} | transform_config
            'quantization': {'bits': 4, 'lm_head': {'mode': 'ternary'}} | ternary
            'rope_parameters': {'rope_type': 'longrope'}        | longrope
            'rope_scaling': {'type': 'dynamic', 'factor': 2}    | dynamic
            'rope_scaling': {'type': 'yarn', 'attn_factor': 2}  | attn_factor
            'rope_scaling': {'type': 'yarn'}, 'rope_parameters': {'rope_theta': 1e7} | put its keys there
            'rope_scaling': {'type': 'yarn'}, 'text_config': {} | text_config
            'output_gate_type': 'sigmoid'                       | output_gate_type
            'use_sliding_window': true                          | use_sliding_window
            'final_logit_softcapping': 30                       | final_logit_softcapping
            'logit_scale': 0.5                                  | logit_scale
            'hidden_act': 'gelu'                                | gelu
            'attention_bias': true                              | attention_bias
            'attn_output_gate': false                           | attn_output_gate
            """)
    void whatWouldChangeTheForwardPassCanBePlannedButNotOpened(String fields, String name) throws IOException {
        assertThat(read("{'model_type': 'qwen3_next', " + fields + "}").attentionLayers())
                .isEqualTo(12);
        Files.move(folder.resolve("any name.txt"), folder.resolve("config.json"));
        assertRefused(() -> Checkpoints.open(folder), name, "not supported");
    }
}
