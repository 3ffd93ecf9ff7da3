package io.github.treewy.model.internal.synthetic;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.model.internal.gguf.GgufWriter;
import io.github.treewy.model.internal.io.Fields;
import io.github.treewy.model.internal.io.Json;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;

/** The demo model's tokenizer as a GGUF's metadata, with unused tokens up to a larger size. */
final class PaddedVocabulary {
    private static final int NORMAL = 1;
    private static final int CONTROL = 3;
    private static final int UNUSED = 5;

    private PaddedVocabulary() {}

    static void addTo(GgufWriter file, Path folder, int size) {
        JsonNode tokenizer = Json.read(folder.resolve("tokenizer.json")).node();
        String[] tokens = new String[size];
        int[] types = new int[size];
        Arrays.setAll(tokens, id -> "[PAD" + id + "]");
        Arrays.fill(types, UNUSED);
        tokenizer.path("model").path("vocab").forEachEntry((text, id) -> {
            tokens[id.asInt()] = text;
            types[id.asInt()] = NORMAL;
        });
        for (JsonNode added : tokenizer.path("added_tokens")) {
            tokens[added.path("id").asInt()] = added.path("content").asText();
            types[added.path("id").asInt()] = CONTROL;
        }
        List<String> merges = tokenizer
                .path("model")
                .path("merges")
                .valueStream()
                .map(merge -> merge.isTextual()
                        ? merge.asText()
                        : merge.path(0).asText() + " " + merge.path(1).asText())
                .toList();
        file.put("tokenizer.ggml.model", "gpt2");
        file.put("tokenizer.ggml.pre", "qwen35");
        file.put("tokenizer.ggml.tokens", List.of(tokens));
        file.put("tokenizer.ggml.token_type", types);
        file.put("tokenizer.ggml.merges", merges);
        file.put(
                "tokenizer.ggml.eos_token_id",
                Json.read(folder.resolve("config.json")).integer("eos_token_id", 0, size - 1));
        Fields settings = Json.read(folder.resolve("tokenizer_config.json"));
        if (settings.has("chat_template")) {
            file.put("tokenizer.chat_template", settings.text("chat_template"));
        }
    }
}
