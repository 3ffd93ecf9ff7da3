package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.RopeScaling;
import io.github.treewy.model.internal.io.Fields;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/** What a {@code config.json} says about RoPE. */
final class HfRope {

    private static final String SCALING = "rope_scaling";
    private static final String PARAMETERS = "rope_parameters";
    private static final String THETA = "rope_theta";
    private static final String PARTIAL = "partial_rotary_factor";
    private static final String ORIGINAL_CONTEXT = "original_max_position_embeddings";

    /** For text, the sections of mrope make no difference. */
    private static final Set<String> KEYS = Set.of(
            "rope_type",
            "type",
            THETA,
            PARTIAL,
            "mrope_section",
            "mrope_interleaved",
            "interleaved",
            "factor",
            ORIGINAL_CONTEXT,
            "attention_factor",
            "mscale",
            "mscale_all_dim",
            "beta_fast",
            "beta_slow",
            "truncate");

    private final Fields root;
    private final Fields text;
    private final Fields rope;
    private final String typeKey;
    private final double usualShare;

    /** {@code usualShare} is the part of a head that turns where the config does not say. */
    HfRope(Fields root, Fields text, double usualShare) {
        this.usualShare = usualShare;
        this.root = root;
        this.text = text;
        // The older key wins in transformers too: it is the one that people add to turn YaRN on.
        rope = text.object(text.object(SCALING).node().isEmpty() ? PARAMETERS : SCALING);
        typeKey = rope.has("rope_type") ? "rope_type" : "type";
    }

    AttentionShape attention(int heads, int kvHeads, int headDim) {
        int rotaryDim = (int) (headDim * number(PARTIAL, 0, 1, usualShare));
        double theta = number(THETA, 1, 1e30, 10_000);
        RopeScaling scaling = type().equals("linear")
                ? RopeScaling.linear(rope.number("factor", 1, Yarn.MAX_FACTOR, 1))
                : yarn().map(yarn -> yarn.scaling(rotaryDim, theta)).orElse(RopeScaling.NONE);
        return new AttentionShape(heads, kvHeads, headDim, rotaryDim, theta, scaling);
    }

    int context() {
        return yarn().map(yarn -> yarn.context(declaredContext())).orElseGet(this::declaredContext);
    }

    private int declaredContext() {
        return text.integer("max_position_embeddings", 1, Integer.MAX_VALUE, 32_768);
    }

    private String type() {
        return rope.text(typeKey, "default");
    }

    private double number(String key, double min, double max, double fallback) {
        return (rope.has(key) ? rope : text).number(key, min, max, fallback);
    }

    private Optional<Yarn> yarn() {
        if (!type().equals("yarn")) {
            return Optional.empty();
        }
        int original = (text.has(ORIGINAL_CONTEXT) ? text : rope)
                .integer(ORIGINAL_CONTEXT, 1, Integer.MAX_VALUE, declaredContext());
        double factor = rope.number("factor", 1, Yarn.MAX_FACTOR, (double) declaredContext() / original);
        double weight = rope.number("mscale", 0, 100, 0);
        double divisorWeight = rope.number("mscale_all_dim", 0, 100, 0);
        double attention = weight > 0 && divisorWeight > 0
                ? Yarn.attentionFactor(factor, weight) / Yarn.attentionFactor(factor, divisorWeight)
                : Yarn.attentionFactor(factor, 1);
        return Optional.of(new Yarn(
                factor,
                original,
                rope.number("beta_fast", 1e-6, 1e6, 32),
                rope.number("beta_slow", 1e-6, 1e6, 1),
                rope.flag("truncate", true),
                rope.number("attention_factor", 1e-6, 100, attention)));
    }

    List<BadInputException> refusals() {
        List<BadInputException> refusals = new ArrayList<>();
        if (!Set.of("default", "mrope", "linear", "yarn").contains(type())) {
            return List.of(rope.unsupported(
                    typeKey, "use yarn, or remove the RoPE scaling to run within the model's own context"));
        }
        rope.node().fieldNames().forEachRemaining(key -> {
            if (!KEYS.contains(key) && rope.has(key)) {
                refusals.add(rope.unsupported(key, "remove it from the RoPE's parameters if it changes nothing"));
            }
        });
        // In both cases below, transformers would run on without a word, and not as the file's editor meant.
        Fields replaced = text.object(PARAMETERS);
        boolean losesTheta = replaced.has(THETA) && !rope.has(THETA) && !text.has(THETA);
        if (losesTheta
                || replaced.number(PARTIAL, 0, 1, number(PARTIAL, 0, 1, usualShare))
                        != number(PARTIAL, 0, 1, usualShare)) {
            refusals.add(
                    text.unsupported(SCALING, "it would hide the values in " + PARAMETERS + ", so put its keys there"));
        }
        for (String key : List.of(SCALING, PARAMETERS)) {
            Fields outer = root.object(key);
            String outerType = outer.text("rope_type", outer.text("type", "default"));
            if (root.has("text_config") && !List.of("default", "mrope", type()).contains(outerType)) {
                refusals.add(root.unsupported(key, "put its keys in the " + PARAMETERS + " of text_config"));
            }
        }
        return refusals;
    }
}
