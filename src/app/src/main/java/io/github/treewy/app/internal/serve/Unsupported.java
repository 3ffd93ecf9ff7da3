package io.github.treewy.app.internal.serve;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.util.Comparator;
import java.util.Set;

/**
 * Parameters of OpenAI's and vLLM's that the server does not implement.
 *
 * @param ignored those that cannot change an answer
 * @param neutral for each of the others, the values with which it does not
 */
record Unsupported(Set<String> ignored, JsonNode neutral) {
    static final Unsupported NONE = of("{}");

    /** Among the neutral values are those of parameters that only the other route reads. */
    static final Unsupported IN_REQUEST = of(
            """
            {"echo": [false], "suffix": [""], "top_logprobs": [0], "tools": [[]], "tool_choice": ["none", "auto"],
             "functions": [[]], "function_call": ["none", "auto"], "modalities": [["text"]], "verbosity": ["medium"],
             "store": [false], "length_penalty": [1], "use_beam_search": [false], "include_stop_str_in_output": [false],
             "add_generation_prompt": [true], "continue_final_message": [false], "typical_p": [1], "mirostat": [0]}""",
            "user",
            "metadata",
            "safety_identifier",
            "service_tier",
            "parallel_tool_calls",
            "prediction",
            "prompt_cache_key",
            "promptCacheKey",
            "prompt_cache_options",
            "prompt_cache_retention",
            "cache_prompt",
            "keep_alive",
            "request_id",
            "usage",
            "add_special_tokens",
            "skip_special_tokens",
            "spaces_between_special_tokens");

    static final Unsupported IN_STREAM_OPTIONS = of("{}", "include_obfuscation");

    static final Unsupported IN_REASONING = of("{}", "summary");

    /** A schema is always enforced. */
    static final Unsupported IN_JSON_SCHEMA = of("{}", "name", "description", "strict");

    static final Unsupported IN_MESSAGE = of(
            "{\"tool_calls\": [[]]}",
            "name",
            "annotations",
            "cache_control",
            "parsed",
            "reasoning_details",
            "provider_specific_fields");

    static final Unsupported IN_PART = of("{}", "cache_control", "prompt_cache_breakpoint", "signature");

    /** 1 and 1.0 are one value. */
    private static final Comparator<JsonNode> BY_VALUE = (a, b) ->
            a.isNumber() && b.isNumber() ? Double.compare(a.doubleValue(), b.doubleValue()) : a.equals(b) ? 0 : 1;

    private static Unsupported of(String neutral, String... ignored) {
        try {
            return new Unsupported(Set.of(ignored), new ObjectMapper().readTree(neutral));
        } catch (JsonProcessingException e) {
            throw new IllegalArgumentException(neutral, e);
        }
    }

    void requireNeutral(String key, JsonNode value, String path) {
        JsonNode values = neutral.path(key);
        if (!ignored.contains(key) && values.valueStream().noneMatch(allowed -> allowed.equals(BY_VALUE, value))) {
            throw ApiError.unsupported(path, "leave it out" + (values.isEmpty() ? "" : ", or send " + values.get(0)));
        }
    }
}
