package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.gguf.GgufFile;
import io.github.treewy.model.internal.io.Fields;
import io.github.treewy.model.internal.io.FileErrors;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Pattern;

/** Judges the keys of a GGUF that {@link GgufConfig} does not read. */
final class GgufExtraKeys {

    /** Keys under the architecture's name that are read, or that make no difference to text. */
    private static final Pattern UNDERSTOOD = Pattern.compile(String.join(
            "|",
            "block_count|nextn_predict_layers|full_attention_interval|context_length|vocab_size",
            "embedding_length|feed_forward_length|norm_top_k_prob",
            "expert_(count|used_count|(shared_)?feed_forward_length|weights_norm)",
            "attention\\.(head_count(_kv)?|(key|value)_length|layer_norm_(rms_)?epsilon|recurrent_layers)",
            "ssm\\.(conv_kernel|state_size|group_count|time_step_rank|inner_size|v_head_reordered)",
            "rope\\.(dimension_count|freq_base|scale_linear|dimension_sections)|(rope\\.)?mrope_(sections?|interleaved)",
            "rope\\.scaling\\.(factor|original_context_length|finetuned|(yarn_)?attn_factor|yarn_beta_(fast|slow))",
            "(vision|audio)\\..*|\\w+_token_id"));

    /** Keys under the architecture's name, with the values that the forward pass has. To llama.cpp, 0 is often off. */
    private static final Map<String, List<String>> FIXED = Map.ofEntries(
            Map.entry("rope.scaling.type", List.of("none", "default", "mrope", "linear", "yarn")),
            Map.entry("rope.scaling.yarn_ext_factor", List.of("1", "-1")),
            Map.entry("rope.scaling.yarn_log_multiplier", List.of("0")),
            Map.entry("attention.causal", List.of("true")),
            Map.entry("attention.scale", List.of("0")),
            Map.entry("attention.sliding_window", List.of("0")),
            Map.entry("expert_weights_scale", List.of("0", "1")),
            Map.entry("expert_gating_func", List.of("0", "1")),
            Map.entry("expert_shared_count", List.of("0", "1")),
            Map.entry("expert_group_count", List.of("0", "1")),
            Map.entry("expert_group_used_count", List.of("0", "1")),
            Map.entry("pooling_type", List.of("0")));

    /** The format's own namespaces for how a file came about, and for other parts than the text model. */
    private static final Pattern RECORDS = Pattern.compile("(split|quantize|imatrix|training|tokenizer|clip)\\..*");

    private static final Pattern MATHEMATICS = words(
            "hadamard|rotat[a-z]*|transform(s|ed)?|permut[a-z]*|fold(ed)?|scal(es?|ing)|rope|norm|bias|activation|softcap[a-z]*|clamp|codebook");
    private static final Pattern PROVENANCE = words(
            "general|version|revision|build|id|uuid|hash|date|time(stamp)?|created|at|by|authors?|source|url|tags|licen[cs]e|provenance|datasets?|steps?|epochs?|seed");

    private GgufExtraKeys() {}

    private static Pattern words(String choices) {
        return Pattern.compile("(?i)(?<![a-z])(" + choices + ")(?![a-z])");
    }

    /** One for each value that is not implemented, and one for each namespace with keys that are not known. */
    static List<BadInputException> refusals(GgufFile file, String family) {
        Fields fields = file.metadata();
        List<BadInputException> refusals = new ArrayList<>();
        Map<String, List<String>> unknown = new TreeMap<>();
        for (String key : file.keys()) {
            String own = key.startsWith(family + ".") ? key.substring(family.length() + 1) : null;
            List<String> allowed =
                    key.equals("tokenizer.ggml.add_eos_token") ? List.of("false") : own == null ? null : FIXED.get(own);
            if (allowed != null) {
                if (!allowed.contains(fields.node().path(key).asText().replaceFirst("\\.0$", ""))) {
                    refusals.add(fields.unsupported(
                            key, "it changes the result, so use a file that was converted without it"));
                }
            } else if (own == null
                    ? !isNote(key, fields)
                    : !UNDERSTOOD.matcher(own).matches()) {
                unknown.computeIfAbsent(key.split("\\.", -1)[0], _ -> new ArrayList<>())
                        .add(key);
            }
        }
        unknown.values()
                .forEach(keys -> refusals.add(new BadInputException(fields.source() + " has the metadata key "
                        + FileErrors.quote(keys.getFirst())
                        + (keys.size() == 1 ? "" : " and " + (keys.size() - 1) + " more of its kind")
                        + ", which could change the result and is not supported; use a file that stock llama.cpp made, or the"
                        + " program that this one was made for")));
        return refusals;
    }

    /** Anyone may add keys. A name that speaks of mathematics is no note, nor is a number or a list that does not say what it is. */
    private static boolean isNote(String key, Fields fields) {
        return RECORDS.matcher(key).matches()
                || (!MATHEMATICS.matcher(key).find()
                        && (fields.node().path(key).isTextual()
                                || PROVENANCE.matcher(key).find()));
    }
}
