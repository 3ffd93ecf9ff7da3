package io.github.treewy.app.internal.serve;

import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.github.treewy.model.internal.safetensors.Safetensors;
import io.github.treewy.model.internal.safetensors.Tensor;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/**
 * Writes a model with hand-set weights that recites a script, one token for each piece, and then ends its turn. Any other
 * token is followed by the first piece. Its MTP head knows the script too. Where a grammar forbids the next piece, it
 * likes to close brackets and quotes.
 */
final class Reciter {
    /** A thought, a sentence and two calls, cut inside tags and values. */
    static final List<String> AGENT = List.of(
            "They ask.",
            " STOP here?\n",
            "</think>",
            "\n\nLet me",
            " look.\n\n<tool",
            "_call>\n<function=wea",
            "ther>\n<parameter=city>\nSão",
            " \"P\"\n",
            "1\n</param",
            "eter>\n<parameter=days>\n3",
            "\n</parameter>\n<parameter=exact>\n",
            "true\n</parameter>\n",
            "<parameter=tags>\n[\"a\"]\n</parameter>\n</function>\n",
            "</tool_call>",
            "\n<tool_call>\n<function=now>",
            "\n</function>\n</tool_call>");

    private static final List<String> ADDED = List.of("<|im_start|>", "<|im_end|>", "<think>", "</think>");
    private static final int HIDDEN = 36;
    private static final ObjectMapper JSON = new ObjectMapper();

    private Reciter() {}

    /** The template is one of tests/fixtures/text/tools. A byte's token has that byte as its id. */
    static Path write(Path folder, String template, List<String> script) throws IOException {
        List<String> words = new ArrayList<>(script);
        words.removeAll(ADDED);
        words.addAll(ADDED);
        int vocabulary = 256 + words.size();
        int end = 256 + words.indexOf("<|im_end|>");
        Files.createDirectories(folder);
        ObjectNode config = (ObjectNode)
                JSON.readTree(TestServer.TINY.resolve("config.json").toFile());
        JSON.writeValue(
                folder.resolve("config.json").toFile(),
                config.put("vocab_size", vocabulary).put("eos_token_id", end));
        Files.copy(
                TestServer.ROOT.resolve("tests/fixtures/text/tools/" + template),
                folder.resolve("chat_template.jinja"));
        JSON.writeValue(folder.resolve("tokenizer.json").toFile(), tokenizer(words));
        writeWeights(
                folder, script.stream().map(piece -> 256 + words.indexOf(piece)).toList(), vocabulary, end);
        return folder;
    }

    private static ObjectNode tokenizer(List<String> words) throws IOException {
        ObjectNode tokenizer = (ObjectNode) JSON.readTree(
                TestServer.ROOT.resolve("tests/fixtures/text/tokenizer.json").toFile());
        ObjectNode model = tokenizer.withObjectProperty("model");
        model.putArray("merges");
        ObjectNode vocab = model.putObject("vocab");
        ArrayNode added = tokenizer.putArray("added_tokens");
        IntStream.range(0, 256).forEach(b -> vocab.put(spell((byte) b), b));
        for (int i = 0; i < words.size(); i++) {
            String word = words.get(i);
            if (ADDED.contains(word)) {
                added.addObject()
                        .put("id", 256 + i)
                        .put("content", word)
                        .put("normalized", false)
                        .put("special", word.startsWith("<|"));
            } else {
                vocab.put(spell(word.getBytes(StandardCharsets.UTF_8)), 256 + i);
            }
        }
        return tokenizer;
    }

    /** In byte-level BPE's alphabet, where the bytes that do not print follow U+00FF in order. */
    private static String spell(byte... bytes) {
        StringBuilder text = new StringBuilder();
        for (byte signed : bytes) {
            int b = signed & 0xFF;
            text.append((char) (b <= ' ' ? 256 + b : b >= 127 && b <= 160 ? 162 + b : b == 173 ? 323 : b));
        }
        return text.toString();
    }

    /** All layers add nothing, so the head reads the embedding: axis 0 for any token, and i + 1 for piece i. */
    private static void writeWeights(Path folder, List<Integer> script, int vocabulary, int end) {
        float[] embedding = new float[vocabulary * HIDDEN];
        float[] head = new float[vocabulary * HIDDEN];
        float[] joining = new float[HIDDEN * 2 * HIDDEN];
        for (int token = 0; token < vocabulary; token++) {
            embedding[token * HIDDEN + script.indexOf(token) + 1] = 1;
        }
        for (int axis = 0; axis <= script.size(); axis++) {
            head[(axis < script.size() ? script.get(axis) : end) * HIDDEN + axis] = 5;
            for (char closing : "\"}]".toCharArray()) {
                head[closing * HIDDEN + axis] = 1;
            }
            joining[axis * 2 * HIDDEN + axis] = 1;
        }
        Map<String, Tensor> tensors = new LinkedHashMap<>();
        try (Arena arena = Arena.ofConfined()) {
            Safetensors.read(TestServer.TINY.resolve("model.safetensors"), arena)
                    .forEach((name, tensor) ->
                            tensors.put(name, Tensor.of(new float[(int) tensor.elements()], tensor.shape())));
        }
        tensors.put("model.embed_tokens.weight", Tensor.of(embedding, vocabulary, HIDDEN));
        tensors.put("lm_head.weight", Tensor.of(head, vocabulary, HIDDEN));
        tensors.put("mtp.fc.weight", Tensor.of(joining, HIDDEN, 2 * HIDDEN));
        Safetensors.write(folder.resolve("model.safetensors"), tensors);
    }
}
