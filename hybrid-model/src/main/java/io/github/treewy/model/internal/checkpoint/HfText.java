package io.github.treewy.model.internal.checkpoint;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.MissingNode;
import io.github.treewy.model.internal.io.Fields;
import io.github.treewy.model.internal.io.Json;
import io.github.treewy.model.internal.text.BpeTokenizer;
import io.github.treewy.model.internal.text.TokenizerJson;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/** The tokenizer's files in a Hugging Face folder. */
record HfText(Path folder, HfConfig config) implements TextSource {
    private static final String TOKENIZER_CONFIG = "tokenizer_config.json";
    private static final String GENERATION_CONFIG = "generation_config.json";
    private static final String TEMPLATE = "chat_template";

    @Override
    public Optional<BpeTokenizer> tokenizer() {
        return file("tokenizer.json").map(file -> TokenizerJson.read(file, json(TOKENIZER_CONFIG)));
    }

    /** A file of its own comes before the tokenizer's config, as in transformers. */
    @Override
    public Optional<String> chatTemplate() {
        return file("chat_template.jinja")
                .map(Json::text)
                .or(() -> template(json(TOKENIZER_CONFIG)))
                .or(() -> template(json("chat_template.json")));
    }

    private static Optional<String> template(Fields fields) {
        if (!fields.node().path(TEMPLATE).isArray()) {
            return fields.has(TEMPLATE) ? Optional.of(fields.text(TEMPLATE)) : Optional.empty();
        }
        return fields.objects(TEMPLATE).stream()
                .filter(named -> named.text("name").equals("default"))
                .findFirst()
                .map(named -> named.text("template"));
    }

    @Override
    public Map<String, String> namedTokens(BpeTokenizer tokenizer) {
        Map<String, String> tokens = new HashMap<>();
        json(TOKENIZER_CONFIG).node().forEachEntry((key, value) -> {
            JsonNode spelling = value.isObject() ? value.path("content") : value;
            if (key.endsWith("_token") && spelling.isTextual()) {
                tokens.put(key, spelling.textValue());
            }
        });
        return tokens;
    }

    @Override
    public Set<Integer> endTokens() {
        List<Fields> sections = new ArrayList<>(config.sections());
        sections.add(json(GENERATION_CONFIG));
        Set<Integer> tokens = new HashSet<>();
        for (Fields section : sections) {
            JsonNode value = section.node().path("eos_token_id");
            for (JsonNode id : value.isArray() ? value : List.of(value)) {
                if (id.isInt()) {
                    tokens.add(id.intValue());
                } else if (section.has("eos_token_id")) {
                    throw section.invalid("eos_token_id", "a token id or a list of them");
                }
            }
        }
        return tokens;
    }

    @Override
    public SamplingDefaults samplingDefaults() {
        return SamplingDefaults.ofGenerationConfig(json(GENERATION_CONFIG));
    }

    private Optional<Path> file(String name) {
        return Optional.of(folder.resolve(name)).filter(HfFolder::isPresent);
    }

    private Fields json(String name) {
        return file(name).map(Json::read).orElse(new Fields(MissingNode.getInstance(), name));
    }
}
