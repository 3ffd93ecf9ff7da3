package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.model.internal.io.Fields;

/** How a model's files recommend that it be sampled. The ranges are those that the engine takes. */
public record SamplingDefaults(
        double temperature,
        int topK,
        double topP,
        double minP,
        double presencePenalty,
        double frequencyPenalty,
        double repetitionPenalty) {

    /** The model's own distribution. */
    static final SamplingDefaults NEUTRAL = new SamplingDefaults(1, 0, 1, 0, 0, 0, 1);

    static SamplingDefaults ofGenerationConfig(Fields fields) {
        SamplingDefaults read = NEUTRAL.with(fields, "", "temperature", "repetition_penalty");
        return fields.flag("do_sample", true)
                ? read
                : new SamplingDefaults(0, 0, 1, 0, read.presencePenalty, read.frequencyPenalty, read.repetitionPenalty);
    }

    static SamplingDefaults ofGguf(Fields metadata) {
        return NEUTRAL.with(metadata, "general.sampling.", "temp", "penalty_repeat");
    }

    SamplingDefaults withOllamaParameters(Fields parameters) {
        return with(parameters, "", "temperature", "repeat_penalty");
    }

    /** These, but for what the fields give. Formats differ in a prefix and in two names. A top-k of -1 keeps all. */
    private SamplingDefaults with(Fields fields, String prefix, String temperatureKey, String repetitionKey) {
        return new SamplingDefaults(
                number(fields, prefix + temperatureKey, 0, 100, temperature),
                Math.max(0, fields.integer(prefix + "top_k", -1, Integer.MAX_VALUE, topK)),
                number(fields, prefix + "top_p", 0, 1, topP),
                number(fields, prefix + "min_p", 0, 1, minP),
                number(fields, prefix + "presence_penalty", -100, 100, presencePenalty),
                number(fields, prefix + "frequency_penalty", -100, 100, frequencyPenalty),
                number(fields, prefix + repetitionKey, 0.01, 100, repetitionPenalty));
    }

    /** A GGUF holds 0.95 as the nearest fp32 number, which stands for the shortest decimal. */
    private static double number(Fields fields, String key, double min, double max, double fallback) {
        double value = fields.number(key, min, max, fallback);
        return value == (float) value ? Double.parseDouble(Float.toString((float) value)) : value;
    }
}
