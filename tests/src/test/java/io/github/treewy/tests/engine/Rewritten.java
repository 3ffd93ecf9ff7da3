package io.github.treewy.tests.engine;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.model.internal.io.Json;
import io.github.treewy.model.internal.safetensors.Safetensors;
import io.github.treewy.model.internal.safetensors.Tensor;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Fixtures rewritten as other tools would write them. Their logits stay those that transformers gave the originals. */
final class Rewritten {

    /** The part of Ollama's table of names that applies to an MTP head. */
    private static final List<String> OLLAMA_NAMES = List.of(
            "input_layernorm",
            "attn_norm",
            "post_attention_layernorm",
            "post_attention_norm",
            "self_attn.q_proj",
            "attn_q",
            "self_attn.q_norm",
            "attn_q_norm",
            "self_attn.k_proj",
            "attn_k",
            "self_attn.k_norm",
            "attn_k_norm",
            "self_attn.v_proj",
            "attn_v",
            "self_attn.o_proj",
            "attn_output",
            "mlp.gate.weight",
            "ffn_gate_inp.weight",
            "mlp.shared_expert.down_proj",
            "ffn_down_shexp",
            "mlp.shared_expert.gate_proj",
            "ffn_gate_shexp",
            "mlp.shared_expert.up_proj",
            "ffn_up_shexp",
            "mlp.shared_expert_gate",
            "ffn_gate_inp_shexp",
            "mlp.down_proj",
            "ffn_down",
            "mlp.gate_proj",
            "ffn_gate",
            "mlp.up_proj",
            "ffn_up");

    private Rewritten() {}

    /** Writes {@code FIXTURE as FORM} into an empty folder. */
    static void write(String fixture, String form, Path folder) throws IOException {
        Path gguf = folder.resolve("m.gguf");
        switch (form) {
            case "a folder" -> {
                Files.copy(Fixture.folder(fixture).resolve("config.json"), folder.resolve("config.json"));
                Files.copy(Fixture.folder("dense").resolve("model.safetensors"), folder.resolve("model.safetensors"));
            }
            case "MLX" -> mlx(fixture, folder);
            case "Ollama's export" -> ollama(fixture).write(gguf);
            case "Ollama's qwen35moe" -> {
                GgufEdit file = new GgufEdit(fixture).with("general.architecture", "qwen35moe");
                List.copyOf(file.keys.keySet())
                        .forEach(key -> file.keys.put(key.replace("qwen3next", "qwen35moe"), file.keys.remove(key)));
                file.write(gguf);
            }
            case "two GGUFs" -> {
                new GgufEdit("gguf-" + fixture).withoutMtp().write(gguf);
                new GgufEdit("gguf-" + fixture).mtpAlone().write(folder.resolve("mtp-m.gguf"));
                Files.createFile(folder.resolve("mmproj-F16.gguf"));
            }
            case "a GGUF" -> {
                JsonNode rope = Json.read(Fixture.folder(fixture).resolve("config.json"))
                        .node()
                        .get("rope_parameters");
                new GgufEdit("gguf-dense")
                        .with("qwen35.rope.scaling.type", rope.get("rope_type").asText())
                        .with("qwen35.rope.scaling.factor", rope.get("factor").floatValue())
                        .with("qwen35.rope.scaling.original_context_length", 64)
                        .write(gguf);
            }
            default -> throw new IllegalArgumentException(form);
        }
    }

    private static Map<String, Tensor> tensors(String fixture) {
        return new HashMap<>(Safetensors.read(Fixture.folder(fixture).resolve("model.safetensors"), Arena.ofAuto()));
    }

    private static float[] plusOne(Tensor tensor) {
        float[] values = tensor.toFloats();
        for (int i = 0; i < values.length; i++) {
            values[i] += 1;
        }
        return values;
    }

    /** mlx-lm's conversion with flat names and no quantisation, and the original's MTP head copied in after it. */
    private static void mlx(String fixture, Path folder) throws IOException {
        Map<String, Tensor> tensors = tensors(fixture);
        tensors.replaceAll((name, tensor) -> {
            if (name.endsWith("conv1d.weight")) {
                return new Tensor(tensor.dtype(), new long[] {tensor.shape()[0], tensor.shape()[2], 1}, tensor.data());
            }
            return name.matches("model(\\.norm|.*(layernorm|[qk]_norm))\\.weight")
                    ? Tensor.of(plusOne(tensor), tensor.shape())
                    : tensor;
        });
        Safetensors.write(folder.resolve("model.safetensors"), tensors);
        Files.copy(Fixture.folder(fixture).resolve("config.json"), folder.resolve("config.json"));
    }

    /** What Ollama's converter wrote when the models came out. Its MTP head is made from the folder's. */
    private static GgufEdit ollama(String fixture) {
        GgufEdit file = new GgufEdit("gguf-" + fixture).withoutMtp();
        for (String name : List.copyOf(file.tensors.keySet())) {
            file.tensors.put(name.replace("ssm_dt.bias", "ssm_dt"), file.tensors.remove(name));
        }
        tensors(fixture).forEach((original, tensor) -> {
            String name = original;
            for (int i = 0; i < OLLAMA_NAMES.size(); i += 2) {
                name = name.replace(OLLAMA_NAMES.get(i), OLLAMA_NAMES.get(i + 1));
            }
            if (name.startsWith("mtp.")) {
                file.withTensor(
                        name, name.endsWith("_norm.weight") ? plusOne(tensor) : tensor.toFloats(), tensor.shape());
            }
        });
        return file.withTensor("v.blk.0.attn_q.bias", new float[3], 3)
                .with(
                        file.own("attention.head_count_kv"),
                        fixture.equals("dense") ? new int[] {0, 0, 0, 2} : new int[] {0, 2, 0})
                .with(file.own("rope.dimension_sections"), new int[] {1, 1, 1})
                .with(file.own("mrope_sections"), new int[] {1, 1, 1})
                .with(file.own("rope.mrope_interleaved"), true)
                .with(file.own("ssm.v_head_reordered"), true)
                .with(file.own("vision.block_count"), 1)
                .with(file.own("image_token_id"), 7);
    }
}
