package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.io.Fields;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;

/**
 * Judges the keys of a {@code config.json} that set no size. Configs gather all sorts of notes, so a key is refused only
 * if it is known to change the forward pass, here or in a neighbouring architecture, or if its name says so.
 */
final class HfExtraKeys {

    /** The values that the forward pass has. */
    private static final Map<String, List<String>> FIXED = Map.ofEntries(
            Map.entry("hidden_act", List.of("silu", "swish")),
            Map.entry("output_gate_type", List.of("silu", "swish")),
            Map.entry("scoring_func", List.of("softmax")),
            Map.entry("attn_output_gate", List.of("true")),
            Map.entry("is_causal", List.of("true")),
            Map.entry("use_qk_norm", List.of("true")),
            Map.entry("attention_bias", List.of("false")),
            Map.entry("mlp_bias", List.of("false")),
            Map.entry("use_sliding_window", List.of("false")),
            Map.entry("use_bidirectional_attention", List.of("false")));

    /** What does nothing only as 1. */
    private static final Pattern FACTOR =
            Pattern.compile("logits?_scal(e|ing)|routed_scaling_factor|(embedding|residual|attention)_multiplier");

    /** What does nothing only if it is off or empty, at any depth. */
    private static final Pattern FEATURE = Pattern.compile(
            "(?i).*(hadamard|rotation|softcap).*|transforms?(_config)?|clip_qkv|swiglu_limit|dual_chunk_attention_config");

    private static final String REMEDY = "it changes the forward pass, so use a model without it";

    private HfExtraKeys() {}

    static List<BadInputException> refusals(List<Fields> sections) {
        List<BadInputException> refusals = new ArrayList<>();
        for (Fields section : sections.stream().distinct().toList()) {
            section.node().forEachEntry((key, value) -> {
                boolean changed = FIXED.containsKey(key)
                        ? !FIXED.get(key).contains(value.asText())
                        : FACTOR.matcher(key).matches() && value.asDouble() != 1;
                if (changed && section.has(key)) {
                    refusals.add(section.unsupported(key, REMEDY));
                }
            });
        }
        findFeatures(sections.getFirst(), refusals);
        return refusals;
    }

    private static void findFeatures(Fields fields, List<BadInputException> refusals) {
        fields.node().forEachEntry((key, value) -> {
            boolean off = value.isContainerNode()
                    ? value.isEmpty()
                    : Set.of("null", "false", "0", "0.0", "", "none").contains(value.asText());
            if (FEATURE.matcher(key).matches() && !off) {
                refusals.add(fields.unsupported(key, REMEDY));
            } else if (value.isObject()
                    && !Set.of("vision_config", "audio_config").contains(key)) {
                findFeatures(fields.object(key), refusals);
            }
        });
    }
}
