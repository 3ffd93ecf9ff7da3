package io.github.treewy.app.internal.serve;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.TreePolicy;
import io.github.treewy.core.Activations;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;

/** One model behind two servers, with and without a tree. Each must give the same choices, whole and streamed. */
final class Twins implements AutoCloseable {
    final TestServer drafted;
    final TestServer plain;

    Twins(Path model, Call.Defaults defaults) throws IOException {
        Server.Settings settings =
                new Server.Settings("twin", new ApiKey(TestServer.KEY), 16, 1 << 20, Duration.ZERO, defaults);
        EngineOptions.Builder options =
                TestServer.options().maxSequences(4).context(2048).activations(Activations.F32);
        drafted = new TestServer(model, options.tree(TreePolicy.bestFirst(7)), settings);
        plain = new TestServer(model, options.drafter(DrafterKind.NONE), settings);
    }

    /** The choices for a body's fields, with no ids and no empty strings. Log-probabilities are left out. */
    JsonNode choices(String path, String fields) {
        JsonNode whole = tidy(plain.answer(path, "{" + fields + "}").get("choices"));
        assertThat(tidy(drafted.answer(path, "{" + fields + "}").get("choices")))
                .as("with a tree")
                .isEqualTo(whole);
        for (TestServer server : List.of(plain, drafted)) {
            assertThat(tidy(join(server.chunks(path, "{'stream': true, " + fields + "}"))))
                    .as("streamed")
                    .isEqualTo(whole);
        }
        return whole;
    }

    JsonNode chat(String fields) {
        return choices(TestServer.CHAT, fields).get(0);
    }

    /** Joins chunks as clients do: strings and lists of scalars grow, and what has an index goes to its place. */
    static JsonNode join(List<JsonNode> chunks) {
        ObjectNode reply = JsonNodeFactory.instance.objectNode();
        chunks.forEach(
                chunk -> merge(reply, JsonNodeFactory.instance.objectNode().set("choices", chunk.get("choices"))));
        return reply.get("choices");
    }

    private static void merge(ObjectNode into, JsonNode piece) {
        piece.forEachEntry((name, value) -> {
            String key = name.equals("delta") ? "message" : name;
            if (value.isTextual()) {
                into.put(key, into.path(key).asText() + value.textValue());
            } else if (value.isObject()) {
                merge(into.withObjectProperty(key), value);
            } else if (value.isArray()) {
                ArrayNode list = into.withArrayProperty(key);
                for (JsonNode item : value) {
                    if (!item.has("index")) {
                        list.add(item);
                        continue;
                    }
                    while (list.size() <= item.get("index").intValue()) {
                        list.addObject();
                    }
                    merge((ObjectNode) list.get(item.get("index").intValue()), item);
                }
            }
        });
    }

    /** Takes out what may differ between equal answers. */
    static JsonNode tidy(JsonNode node) {
        if (node instanceof ObjectNode object) {
            object.remove(List.of("id", "index", "logprobs"))
                    .removeIf(value -> value.isNull() || "".equals(value.textValue()));
        }
        node.forEach(Twins::tidy);
        return node;
    }

    @Override
    public void close() {
        try (drafted) {
            plain.close();
        }
    }
}
