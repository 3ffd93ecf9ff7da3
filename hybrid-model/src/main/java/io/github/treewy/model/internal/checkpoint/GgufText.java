package io.github.treewy.model.internal.checkpoint;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.github.treewy.model.internal.gguf.GgufArray;
import io.github.treewy.model.internal.gguf.GgufFile;
import io.github.treewy.model.internal.io.Fields;
import io.github.treewy.model.internal.io.Json;
import io.github.treewy.model.internal.text.BpeTokenizer;
import io.github.treewy.model.internal.text.GgufTokenizer;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The tokenizer's keys in a GGUF's metadata, and the file of an Ollama model's parameters. */
record GgufText(GgufFile file, @Nullable Path parameters) implements TextSource {
    @Override
    public Optional<BpeTokenizer> tokenizer() {
        return GgufTokenizer.read(file);
    }

    @Override
    public Optional<String> chatTemplate() {
        Fields fields = file.metadata();
        return Optional.of("tokenizer.chat_template").filter(fields::has).map(fields::text);
    }

    @Override
    public Map<String, String> namedTokens(BpeTokenizer tokenizer) {
        Map<String, String> tokens = new HashMap<>();
        for (String name : List.of("bos", "eos")) {
            id(name).ifPresent(id -> tokens.put(name + "_token", new String(tokenizer.bytes(id), UTF_8)));
        }
        return tokens;
    }

    @Override
    public Set<Integer> endTokens() {
        // Only Ollama writes the list.
        int[] listed =
                file.array("tokenizer.ggml.eos_token_ids").map(GgufArray::ints).orElse(new int[0]);
        return Stream.concat(
                        Stream.of("eos", "eot", "eom").flatMap(name -> id(name).stream()),
                        Arrays.stream(listed).boxed())
                .collect(Collectors.toSet());
    }

    @Override
    public SamplingDefaults samplingDefaults() {
        SamplingDefaults own = SamplingDefaults.ofGguf(file.metadata());
        return parameters == null ? own : own.withOllamaParameters(Json.read(parameters));
    }

    private Optional<Integer> id(String name) {
        Fields fields = file.metadata();
        return Optional.of("tokenizer.ggml." + name + "_token_id")
                .filter(fields::has)
                .map(key -> fields.integer(key, 0, Integer.MAX_VALUE));
    }
}
