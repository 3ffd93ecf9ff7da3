package io.github.treewy.model.internal.tensor;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.model.internal.io.Fields;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.stream.Stream;

/** Finds the {@link Scheme} that a Hugging Face folder declares, and refuses by name what no scheme reads. */
public final class QuantisationConfig {

    private static final String REMEDY = "use the model's BF16 release, or a quantisation that docs/models.md lists";

    private QuantisationConfig() {}

    /** {@code sections} are the objects of {@code config.json}. ModelOpt may keep its config in a file of its own. */
    public static Scheme read(List<Fields> sections, Optional<Fields> modelOptFile) {
        // MLX's own key wins in mlx-lm too: a conversion may keep the quantization_config of its source.
        for (String key : List.of("quantization", "quantization_config", "compression_config")) {
            for (Fields section : sections) {
                if (!section.object(key).node().isEmpty()) {
                    return read(section.object(key));
                }
            }
        }
        return modelOptFile.map(file -> modelOpt(file.object("quantization"))).orElse(Scheme.NONE);
    }

    private static Scheme read(Fields config) {
        if (!config.has("quant_method")) {
            return config.has("quant_algo") ? modelOpt(config) : mlx(config);
        }
        return switch (config.text("quant_method").toLowerCase(Locale.ROOT)) {
            case "fp8" -> {
                require(config, "fmt", "e4m3");
                yield new ScaledScheme(
                        block(config, "weight_block_size").stream().toList());
            }
            case "gptq" -> gptq(config);
            case "awq" -> awq(config);
            case "auto-round" -> autoRound(config);
            case "compressed-tensors" -> compressedTensors(config);
            case "modelopt" -> modelOpt(config);
            default -> throw config.unsupported("quant_method", REMEDY);
        };
    }

    /** Layers with settings of their own are objects within the config. */
    private static Scheme mlx(Fields config) {
        if (!config.has("bits")) {
            throw config.invalid("quant_method", "the name of a method");
        }
        Stream.concat(Stream.of(config.node()), config.node().valueStream().filter(JsonNode::isObject))
                .forEach(layer ->
                        require(new Fields(layer, config.source()), "mode", "affine", "mxfp4", "nvfp4", "mxfp8"));
        return new MlxScheme();
    }

    private static Scheme gptq(Fields config) {
        if (config.flag("is_marlin_format", false)) {
            throw config.unsupported("is_marlin_format", REMEDY);
        }
        String format =
                require(config, config.has("checkpoint_format") ? "checkpoint_format" : "format", "gptq", "gptq_v2");
        return new GptqScheme(format.equals("gptq") ? 1 : 0);
    }

    private static Scheme awq(Fields config) {
        List.of("version", "format", "checkpoint_format").forEach(key -> require(config, key, "gemm"));
        require(config, "bits", "4");
        if (config.text("backend", "").equalsIgnoreCase("llm-awq")) {
            throw config.unsupported("backend", REMEDY);
        }
        return new AwqScheme();
    }

    private static Scheme autoRound(Fields config) {
        require(config, "data_type", "int");
        return switch (require(config, "packing_format", "auto_round:auto_gptq", "auto_round:auto_awq")) {
            case "auto_round:auto_awq" -> new AwqScheme();
            default -> new GptqScheme(1);
        };
    }

    private static Scheme compressedTensors(Fields config) {
        require(config.object("sparsity_config"), "format", "dense");
        List<Fields> groups = config.object("config_groups")
                .node()
                .valueStream()
                .map(group -> new Fields(group, config.source()))
                .toList();
        Stream.concat(Stream.of(config), groups.stream())
                .forEach(fields -> require(
                        fields,
                        "format",
                        "pack-quantized",
                        "int-quantized",
                        "float-quantized",
                        "naive-quantized",
                        "nvfp4-pack-quantized",
                        "mxfp4-pack-quantized",
                        "mxfp8-quantized",
                        "mixed-precision"));
        return new ScaledScheme(groups.stream()
                .flatMap(group -> block(group.object("weights"), "block_structure").stream())
                .toList());
    }

    private static Scheme modelOpt(Fields config) {
        require(
                config,
                "quant_algo",
                "nvfp4",
                "w4a16_nvfp4",
                "fp8",
                "fp8_per_channel_per_token",
                "mxfp8",
                "mixed_precision");
        return new ScaledScheme(List.of());
    }

    private static Optional<ScaledScheme.Block> block(Fields config, String key) {
        List<JsonNode> sizes = config.list(key);
        if (sizes.isEmpty()) {
            return Optional.empty();
        }
        if (sizes.size() != 2 || sizes.stream().anyMatch(size -> !size.isInt() || size.intValue() < 1)) {
            throw config.invalid(key, "the rows and the columns of a block");
        }
        return Optional.of(
                new ScaledScheme.Block(sizes.get(0).intValue(), sizes.get(1).intValue()));
    }

    /** The value, in lower case, which must be one of some choices. The first is the default. */
    private static String require(Fields config, String key, String... choices) {
        String value = config.has(key) ? config.node().get(key).asText().toLowerCase(Locale.ROOT) : choices[0];
        if (!List.of(choices).contains(value)) {
            throw config.unsupported(key, REMEDY);
        }
        return value;
    }
}
