package io.github.treewy.model.internal.checkpoint;

import static io.github.treewy.model.internal.checkpoint.Architecture.MAX_HEADS;
import static io.github.treewy.model.internal.checkpoint.Architecture.MAX_HEAD_SIZE;
import static io.github.treewy.model.internal.checkpoint.Architecture.MAX_LAYERS;
import static io.github.treewy.model.internal.checkpoint.Architecture.MAX_VOCABULARY;
import static io.github.treewy.model.internal.checkpoint.Architecture.MAX_WIDTH;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.model.internal.gguf.GgufArray;
import io.github.treewy.model.internal.gguf.GgufFile;
import io.github.treewy.model.internal.io.Fields;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.IntStream;

/** Reads a DFlash drafter's sizes, and refuses the variants that compute something else. */
final class DflashConfigs {
    static final String FAMILY = "dflash";

    private static final String SECTION = "dflash_config";
    private static final String VARIANT = "only the plain DFlash drafter is implemented";
    private static final int USUAL_BLOCK = 16;
    private static final Set<String> SECTION_KEYS =
            Set.of("mask_token_id", "target_layer_ids", "block_size", "causal", "use_swa", "swa_window_size");

    /** Keys outside that section, with the value that changes nothing. */
    private static final Map<String, String> FIXED = Map.of(
            "hidden_act", "silu",
            "rope_is_neox_style", "true",
            "output_multiplier", "1",
            "input_embedding_scale", "1",
            "final_logit_softcapping", "0");

    private static final Pattern GGUF_KEYS =
            Pattern.compile("block_(count|size)|target_layers|context_length|vocab_size|(embedding|feed_forward)_length"
                    + "|attention\\.(head_count(_kv)?|(key|value)_length|layer_norm_rms_epsilon|causal|sliding_window(_pattern)?)"
                    + "|rope\\.(dimension_(count|sections)|freq_base|scaling\\.(type|factor|original_context_length))");

    private DflashConfigs() {}

    static boolean describesDrafter(Fields config) {
        return config.has(SECTION)
                || config.node().path("architectures").toString().contains("DFlash");
    }

    /** From the {@code config.json} of z-lab's checkpoints. */
    static DflashConfig of(Fields config) {
        Fields own = config.object(SECTION);
        own.node().fieldNames().forEachRemaining(key -> {
            if (!SECTION_KEYS.contains(key) && own.has(key)) {
                throw own.unsupported(key, VARIANT);
            }
        });
        FIXED.forEach((key, value) -> {
            if (config.has(key)
                    && !config.node()
                            .get(key)
                            .asText()
                            .replaceFirst("\\.0$", "")
                            .equals(value)) {
                throw config.unsupported(key, VARIANT);
            }
        });
        HfRope rope = new HfRope(config, config, 1);
        rope.refusals().stream().findFirst().ifPresent(refusal -> {
            throw refusal;
        });
        int hidden = config.integer("hidden_size", 1, MAX_WIDTH);
        int heads = config.integer("num_attention_heads", 1, MAX_HEADS);
        int count = config.integer("num_hidden_layers", 1, MAX_LAYERS);
        AttentionShape shape = Architecture.shape(
                config.source(),
                () -> rope.attention(
                        heads,
                        config.integer("num_key_value_heads", 1, MAX_HEADS, heads),
                        config.integer("head_dim", 1, MAX_HEAD_SIZE, hidden / heads)));
        int window = config.flag("use_sliding_window", false) || own.flag("use_swa", false)
                ? own.integer(
                        "swa_window_size",
                        1,
                        Integer.MAX_VALUE,
                        config.integer("sliding_window", 1, Integer.MAX_VALUE, 0))
                : 0;
        JsonNode types = config.node().path("layer_types");
        int depth = config.integer("num_target_layers", 1, MAX_LAYERS, 0);
        return new DflashConfig(
                own.has("target_layer_ids") ? listedLayers(own) : spreadLayers(config, count),
                depth,
                hidden,
                config.integer("vocab_size", 1, MAX_VOCABULARY, 0),
                (own.has("block_size") ? own : config)
                        .integer("block_size", 2, DflashConfig.MAX_BLOCK_ROWS, USUAL_BLOCK),
                own.integer("mask_token_id", 0, MAX_VOCABULARY),
                config.flag("is_causal", own.flag("causal", false)),
                config.integer("intermediate_size", 1, MAX_WIDTH),
                IntStream.range(0, count)
                        .mapToObj(i -> shape.ungated(types.path(i).asText().equals("sliding_attention") ? window : 0))
                        .toList(),
                (float) config.number("rms_norm_eps", 0, 1, 1e-6));
    }

    private static List<Integer> listedLayers(Fields own) {
        return checked(
                own,
                "target_layer_ids",
                own.list("target_layer_ids").stream().mapToInt(id -> id.isInt() ? id.intValue() : -1));
    }

    /** Without a list, the authors spread the layers evenly from the second to the third last. */
    private static List<Integer> spreadLayers(Fields config, int count) {
        int depth = config.integer("num_target_layers", 1, MAX_LAYERS);
        return checked(
                config,
                "num_target_layers",
                IntStream.range(0, count)
                        .map(i -> count == 1 ? depth / 2 : (int) Math.rint(1 + i * (depth - 4.0) / (count - 1))));
    }

    private static List<Integer> checked(Fields fields, String key, IntStream layers) {
        List<Integer> all = layers.boxed().toList();
        if (all.isEmpty() || all.size() > MAX_LAYERS || Collections.min(all) < 0) {
            throw fields.invalid(key, "such that it names some of the target's layers");
        }
        return all;
    }

    /** From the metadata that llama.cpp's converter writes. It names each layer by the one that follows it. */
    static DflashConfig of(GgufFile file) {
        Fields fields = file.metadata();
        String prefix = FAMILY + ".";
        for (String key : file.keys()) {
            if (key.startsWith(prefix)
                    && !GGUF_KEYS.matcher(key.substring(prefix.length())).matches()) {
                throw fields.unsupported(key, VARIANT);
            }
        }
        GgufConfig sizes = new GgufConfig(file, FAMILY);
        int hidden = sizes.size("embedding_length", MAX_WIDTH);
        AttentionShape shape = Architecture.shape(fields.source(), () -> sizes.attention(hidden));
        int window = fields.integer(prefix + "attention.sliding_window", 0, Integer.MAX_VALUE, 0);
        int[] sliding = sizes.perLayer("attention.sliding_window_pattern").orElse(new int[0]);
        int[] following = sizes.perLayer("target_layers").orElse(new int[0]);
        return new DflashConfig(
                checked(
                        fields,
                        prefix + "target_layers",
                        Arrays.stream(following).map(layer -> layer - 1)),
                0,
                hidden,
                file.array("tokenizer.ggml.tokens").map(GgufArray::length).orElse(0),
                fields.integer(prefix + "block_size", 2, DflashConfig.MAX_BLOCK_ROWS, USUAL_BLOCK),
                fields.integer("tokenizer.ggml.mask_token_id", 0, MAX_VOCABULARY),
                fields.flag(prefix + "attention.causal", false),
                sizes.size("feed_forward_length", MAX_WIDTH),
                IntStream.range(0, sizes.size("block_count", MAX_LAYERS))
                        .mapToObj(i -> shape.ungated(i < sliding.length && sliding[i] != 0 ? window : 0))
                        .toList(),
                (float) fields.number(prefix + "attention.layer_norm_rms_epsilon", 0, 1, 1e-6));
    }
}
