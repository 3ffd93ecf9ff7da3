package io.github.treewy.model.internal.checkpoint;

import static io.github.treewy.model.internal.checkpoint.Architecture.MAX_CONVOLUTION;
import static io.github.treewy.model.internal.checkpoint.Architecture.MAX_EXPERTS;
import static io.github.treewy.model.internal.checkpoint.Architecture.MAX_HEADS;
import static io.github.treewy.model.internal.checkpoint.Architecture.MAX_HEAD_SIZE;
import static io.github.treewy.model.internal.checkpoint.Architecture.MAX_LAYERS;
import static io.github.treewy.model.internal.checkpoint.Architecture.MAX_VOCABULARY;
import static io.github.treewy.model.internal.checkpoint.Architecture.MAX_WIDTH;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.model.internal.checkpoint.Architecture.Experts;
import io.github.treewy.model.internal.checkpoint.Architecture.Layer;
import io.github.treewy.model.internal.io.Fields;
import io.github.treewy.model.internal.io.FileErrors;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A {@code config.json}, flat or nested under {@code text_config}. What it leaves out takes transformers' default. */
final class HfConfig {
    /** With the defaults that differ between the families. */
    private enum Family {
        DENSE(248_320, 4096, 32, 4, 12_288, 0, 0),
        MOE(248_320, 2048, 40, 2, 0, 256, 8),
        NEXT(151_936, 2048, 48, 2, 5632, 512, 10);

        final int vocabulary;
        final int hidden;
        final int layers;
        final int kvHeads;
        final int feedForward;
        final int experts;
        final int active;

        Family(int vocabulary, int hidden, int layers, int kvHeads, int feedForward, int experts, int active) {
            this.vocabulary = vocabulary;
            this.hidden = hidden;
            this.layers = layers;
            this.kvHeads = kvHeads;
            this.feedForward = feedForward;
            this.experts = experts;
            this.active = active;
        }
    }

    private final Fields root;
    private final Fields text;
    private final HfRope rope;
    private final Family family;

    HfConfig(Fields root) {
        this.root = root;
        text = root.has("text_config") ? root.object("text_config") : root;
        family = family(root.has("model_type") ? root : text);
        rope = new HfRope(root, text, 0.25);
    }

    private static Family family(Fields fields) {
        return switch (fields.text("model_type")) {
            case "qwen3_5", "qwen3_5_text" -> Family.DENSE;
            case "qwen3_5_moe", "qwen3_5_moe_text" -> Family.MOE;
            case "qwen3_next" -> Family.NEXT;
            default -> throw fields.unsupported("model_type", "use a qwen3_5, qwen3_5_moe or qwen3_next model");
        };
    }

    String modelType() {
        return (root.has("model_type") ? root : text).text("model_type");
    }

    Architecture architecture() {
        Experts experts = experts();
        List<Layer> layers = layers(experts != null);
        int attentionLayers = Architecture.attentionLayers(layers);
        ModelConfig config = new ModelConfig(
                text.integer("vocab_size", 1, MAX_VOCABULARY, family.vocabulary),
                text.integer("hidden_size", 1, MAX_WIDTH, family.hidden),
                layers.size() - attentionLayers,
                attentionLayers,
                Architecture.shape(text.source(), this::delta),
                text.integer("linear_conv_kernel_dim", 1, MAX_CONVOLUTION, 4),
                Architecture.shape(text.source(), this::attention),
                (float) text.number("rms_norm_eps", 0, 1, 1e-6),
                rope.context(),
                text.integer("mtp_num_hidden_layers", 0, MAX_LAYERS, 0) > 0
                        || text.integer("num_nextn_predict_layers", 0, MAX_LAYERS, 0) > 0);
        return new Architecture(
                config,
                layers,
                text.integer("intermediate_size", 0, MAX_WIDTH, family.feedForward),
                experts,
                root.flag("tie_word_embeddings", false) || text.flag("tie_word_embeddings", false));
    }

    private DeltaShape delta() {
        return new DeltaShape(
                text.integer("linear_num_key_heads", 1, MAX_HEADS, 16),
                text.integer("linear_num_value_heads", 1, MAX_HEADS, 32),
                text.integer("linear_key_head_dim", 1, MAX_HEAD_SIZE, 128),
                text.integer("linear_value_head_dim", 1, MAX_HEAD_SIZE, 128));
    }

    private AttentionShape attention() {
        return rope.attention(
                text.integer("num_attention_heads", 1, MAX_HEADS, 16),
                text.integer("num_key_value_heads", 1, MAX_HEADS, family.kvHeads),
                text.integer("head_dim", 1, MAX_HEAD_SIZE, 256));
    }

    private @Nullable Experts experts() {
        int count = family == Family.DENSE
                ? 0
                : text.integer("num_experts", family == Family.MOE ? 1 : 0, MAX_EXPERTS, family.experts);
        if (count == 0) {
            return null;
        }
        String active = "num_experts_per_tok";
        return new Experts(
                count,
                count < family.active ? text.integer(active, 1, count) : text.integer(active, 1, count, family.active),
                text.integer("moe_intermediate_size", 1, MAX_WIDTH, 512),
                text.integer("shared_expert_intermediate_size", 1, MAX_WIDTH, 512),
                family == Family.MOE || text.flag("norm_topk_prob", true));
    }

    private List<Layer> layers(boolean hasExperts) {
        int count = text.integer("num_hidden_layers", 1, MAX_LAYERS, family.layers);
        List<JsonNode> types = text.list("layer_types");
        if (text.has("layer_types") && types.size() != count) {
            throw text.invalid("layer_types", "a list of num_hidden_layers = " + count + ", not " + types.size());
        }
        List<Layer> layers = new ArrayList<>();
        for (int i = 0; i < count; i++) {
            boolean attention = types.isEmpty()
                    ? (i + 1) % text.integer("full_attention_interval", 1, Integer.MAX_VALUE, 4) == 0
                    : isAttention(types.get(i));
            layers.add(new Layer(attention, hasExperts && (family == Family.MOE || isSparse(i))));
        }
        return layers;
    }

    private boolean isAttention(JsonNode type) {
        return switch (type.asText()) {
            case "full_attention", "attention" -> true;
            case "linear_attention", "mamba" -> false;
            default ->
                throw new BadInputException(text.source() + ": the layer type " + FileErrors.quote(type)
                        + " is not supported; layer_types may hold linear_attention and full_attention");
        };
    }

    /** Qwen3-Next alone can mix dense MLPs in. */
    private boolean isSparse(int layer) {
        return (layer + 1) % text.integer("decoder_sparse_step", 1, Integer.MAX_VALUE, 1) == 0
                && text.list("mlp_only_layers").stream().noneMatch(dense -> dense.asInt(-1) == layer);
    }

    /** What would change the forward pass. */
    List<BadInputException> refusals() {
        List<BadInputException> refusals = new ArrayList<>(rope.refusals());
        refusals.addAll(HfExtraKeys.refusals(sections()));
        return refusals;
    }

    /** The objects that may hold settings, the outermost first. */
    List<Fields> sections() {
        return List.of(root, text);
    }
}
