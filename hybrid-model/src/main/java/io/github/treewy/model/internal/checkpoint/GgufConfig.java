package io.github.treewy.model.internal.checkpoint;

import static io.github.treewy.model.internal.checkpoint.Architecture.MAX_CONVOLUTION;
import static io.github.treewy.model.internal.checkpoint.Architecture.MAX_EXPERTS;
import static io.github.treewy.model.internal.checkpoint.Architecture.MAX_HEADS;
import static io.github.treewy.model.internal.checkpoint.Architecture.MAX_HEAD_SIZE;
import static io.github.treewy.model.internal.checkpoint.Architecture.MAX_LAYERS;
import static io.github.treewy.model.internal.checkpoint.Architecture.MAX_VOCABULARY;
import static io.github.treewy.model.internal.checkpoint.Architecture.MAX_WIDTH;

import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.RopeScaling;
import io.github.treewy.model.internal.checkpoint.Architecture.Experts;
import io.github.treewy.model.internal.checkpoint.Architecture.Layer;
import io.github.treewy.model.internal.gguf.GgufArray;
import io.github.treewy.model.internal.gguf.GgufFile;
import io.github.treewy.model.internal.io.Fields;
import io.github.treewy.model.internal.io.FileErrors;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** The config in a GGUF's metadata. */
final class GgufConfig {
    /** The tensor that shows an MTP head under the names of Ollama's exports. */
    static final String OLLAMA_MTP = "mtp." + Part.MTP_FC.huggingFace;

    private final GgufFile file;
    private final Fields fields;
    private final String name;

    GgufConfig(GgufFile file) {
        this(file, file.metadata().text("general.architecture"));
        if (!Set.of("qwen35", "qwen35moe", "qwen3next").contains(name)) {
            throw fields.unsupported(
                    "general.architecture",
                    switch (name) {
                        case "clip" -> "this is a vision projector; name the model's own file";
                        case DflashConfigs.FAMILY -> "this is a drafter; give it as the draft model (--draft-model)";
                        default -> "use a qwen35, qwen35moe or qwen3next model";
                    });
        }
    }

    /** Reads the keys that start with this name. */
    GgufConfig(GgufFile file, String name) {
        this.file = file;
        this.name = name;
        fields = file.metadata();
    }

    String family() {
        return name;
    }

    /** {@code holds} tells which tensors are known to exist. */
    Architecture architecture(Predicate<String> holds) {
        int blocks = size("block_count", MAX_LAYERS);
        int mtpBlocks = fields.integer(key("nextn_predict_layers"), 0, blocks - 1, 0);
        Experts experts = experts();
        List<Layer> layers = layers(blocks - mtpBlocks, experts != null, holds);
        int attentionLayers = Architecture.attentionLayers(layers);
        int hidden = size("embedding_length", MAX_WIDTH);
        ModelConfig config = new ModelConfig(
                vocabulary(),
                hidden,
                layers.size() - attentionLayers,
                attentionLayers,
                Architecture.shape(fields.source(), () -> delta(holds)),
                size("ssm.conv_kernel", MAX_CONVOLUTION),
                Architecture.shape(fields.source(), () -> attention(hidden)),
                (float) fields.number(key("attention.layer_norm_rms_epsilon"), 0, 1, 1e-6),
                yarn().map(yarn -> yarn.context(declaredContext())).orElseGet(this::declaredContext),
                mtpBlocks > 0 || holds.test(OLLAMA_MTP));
        return new Architecture(
                config, layers, experts == null ? size("feed_forward_length", MAX_WIDTH) : 0, experts, true);
    }

    private int vocabulary() {
        // The first part of a split model may hold no tensors.
        long rows = file.shape("token_embd.weight")
                .filter(shape -> shape.length == 2)
                .map(shape -> shape[0])
                .or(() -> file.array("tokenizer.ggml.tokens").map(tokens -> (long) tokens.length()))
                .orElseGet(() -> (long) size("vocab_size", MAX_VOCABULARY));
        if (rows < 1 || rows > MAX_VOCABULARY) {
            throw FileErrors.damaged(fields.source(), "it claims a vocabulary of " + rows);
        }
        return (int) rows;
    }

    /** Ollama calls Qwen3-Next {@code qwen35moe} too. Its fused projections give it away. */
    private DeltaShape delta(Predicate<String> holds) {
        boolean next = name.equals("qwen3next") || holds.test("blk.0." + Part.BA.gguf);
        int valueHeads = size("ssm.time_step_rank", MAX_HEADS);
        int valueWidth = size("ssm.inner_size", valueHeads * MAX_HEAD_SIZE);
        if (valueWidth % valueHeads != 0) {
            throw fields.invalid(key("ssm.inner_size"), "a multiple of the " + valueHeads + " value heads");
        }
        return new DeltaShape(
                size("ssm.group_count", MAX_HEADS),
                valueHeads,
                size("ssm.state_size", MAX_HEAD_SIZE),
                valueWidth / valueHeads,
                fields.flag(key("ssm.v_head_reordered"), !next));
    }

    AttentionShape attention(int hidden) {
        int heads = size("attention.head_count", MAX_HEADS);
        int headDim = fields.integer(key("attention.key_length"), 1, MAX_HEAD_SIZE, hidden / heads);
        int rotaryDim = fields.integer(key("rope.dimension_count"), 0, headDim, headDim);
        double theta = fields.number(key("rope.freq_base"), 1, 1e30, 10_000);
        RopeScaling scaling = yarn().map(yarn -> yarn.scaling(rotaryDim, theta))
                .orElse(RopeScaling.linear(ropeType().equals("linear") ? ropeFactor() : 1));
        double attention = scaling.attentionFactor() * fields.number(key("rope.scaling.attn_factor"), 1e-6, 100, 1);
        if (fields.integer(key("attention.value_length"), 1, MAX_HEAD_SIZE, headDim) != headDim) {
            throw fields.unsupported(key("attention.value_length"), "values must be as long as keys");
        }
        return new AttentionShape(
                heads,
                size("attention.head_count_kv", MAX_HEADS),
                headDim,
                rotaryDim,
                theta,
                new RopeScaling(scaling.factor(), scaling.rampStart(), scaling.rampEnd(), attention));
    }

    private int declaredContext() {
        return size("context_length", Integer.MAX_VALUE);
    }

    /** As in llama.cpp, a factor without a type scales linearly, and a factor of 0 is none. */
    private String ropeType() {
        return fields.text(key("rope.scaling.type"), "linear");
    }

    private double ropeFactor() {
        double factor = fields.number(
                key(fields.has(key("rope.scaling.factor")) ? "rope.scaling.factor" : "rope.scale_linear"),
                0,
                Yarn.MAX_FACTOR,
                0);
        return factor == 0 ? 1 : factor;
    }

    private Optional<Yarn> yarn() {
        if (!ropeType().equals("yarn")) {
            return Optional.empty();
        }
        return Optional.of(new Yarn(
                ropeFactor(),
                fields.integer(key("rope.scaling.original_context_length"), 1, Integer.MAX_VALUE, declaredContext()),
                fields.number(key("rope.scaling.yarn_beta_fast"), 1e-6, 1e6, 32),
                fields.number(key("rope.scaling.yarn_beta_slow"), 1e-6, 1e6, 1),
                true,
                fields.number(key("rope.scaling.yarn_attn_factor"), 1e-6, 100, Yarn.attentionFactor(ropeFactor(), 1))));
    }

    private @Nullable Experts experts() {
        int count = fields.integer(key("expert_count"), 0, MAX_EXPERTS, 0);
        if (count == 0) {
            return null;
        }
        return new Experts(
                count,
                size("expert_used_count", count),
                size("expert_feed_forward_length", MAX_WIDTH),
                size("expert_shared_feed_forward_length", MAX_WIDTH),
                fields.flag(key("expert_weights_norm"), fields.flag(key("norm_top_k_prob"), true)));
    }

    /** The tensors decide where they can: llama.cpp's converter writes an interval of 4 whatever layer_types says. */
    private List<Layer> layers(int count, boolean sparse, Predicate<String> holds) {
        int interval = fields.integer(key("full_attention_interval"), 1, Integer.MAX_VALUE, 4);
        int[] recurrent = perLayer("attention.recurrent_layers").orElse(new int[0]);
        List<Layer> layers = new ArrayList<>();
        for (int i = 0; i < count; i++) {
            String block = "blk." + i + ".";
            boolean declared = i < recurrent.length ? recurrent[i] == 0 : (i + 1) % interval == 0;
            boolean attention =
                    holds.test(block + Part.QUERY.gguf) || (declared && !holds.test(block + Part.DECAY_RATE.gguf));
            layers.add(new Layer(attention, sparse));
        }
        return layers;
    }

    /** A size may be listed layer by layer, with 0 where a layer has no use for it. */
    int size(String suffix, int max) {
        Optional<int[]> list = perLayer(suffix);
        if (list.isEmpty()) {
            return fields.integer(key(suffix), 1, max);
        }
        int[] sizes =
                Arrays.stream(list.get()).filter(size -> size != 0).distinct().toArray();
        if (sizes.length != 1 || sizes[0] < 1 || sizes[0] > max) {
            throw FileErrors.damaged(fields.source(), key(suffix) + " must give all layers one size, up to " + max);
        }
        return sizes[0];
    }

    Optional<int[]> perLayer(String suffix) {
        return file.array(key(suffix)).map(GgufArray::ints);
    }

    private String key(String suffix) {
        return name + "." + suffix;
    }
}
