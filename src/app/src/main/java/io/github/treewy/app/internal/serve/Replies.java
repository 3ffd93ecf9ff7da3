package io.github.treewy.app.internal.serve;

import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.github.treewy.Generation;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.UUID;

/** The bodies and stream chunks that answer one call, in OpenAI's shapes. */
final class Replies {
    private final Call call;
    private final List<ChoiceWriter> writers;
    private final ObjectNode head = JsonNodeFactory.instance.objectNode();

    Replies(Call call, String model, List<ChoiceWriter> writers) {
        this.call = call;
        this.writers = writers;
        String id = UUID.randomUUID().toString().replace("-", "");
        String chatObject = call.shape().stream() ? "chat.completion.chunk" : "chat.completion";
        head.put("id", (call.chat() ? "chatcmpl-" : "cmpl-") + id)
                .put("object", call.chat() ? chatObject : "text_completion")
                .put("created", Instant.now().getEpochSecond())
                .put("model", model)
                .putArray("choices");
        if (call.shape().streamUsage()) {
            head.putNull("usage");
        }
    }

    ObjectNode whole(List<Generation> generations) {
        ObjectNode reply = usage(generations);
        for (int index = 0; index < generations.size(); index++) {
            reply.withArrayProperty("choices").add(writers.get(index).whole(generations.get(index)));
        }
        return reply;
    }

    /** Empty for an event that is not sent by itself. */
    Optional<ObjectNode> chunk(Choice.Event event) {
        ChoiceWriter writer = writers.get(event.index());
        return writer.piece(event.delta()).map(choice -> chunk(choice, writer.promptTokens(), event.tokens()));
    }

    ObjectNode lastChunk(int index, Generation generation) {
        ChoiceWriter writer = writers.get(index);
        ObjectNode choice = call.shape().promptOnly() ? writer.whole(generation) : writer.end(generation);
        return chunk(choice, writer.promptTokens(), writer.tokenIds(generation).length);
    }

    /** The token counts, and no choices. A prompt counts once, however many choices it has. */
    ObjectNode usage(List<Generation> generations) {
        int prompt = 0;
        int cached = 0;
        int completion = 0;
        for (int index = 0; index < generations.size(); index++) {
            Generation generation = generations.get(index);
            prompt += index % call.n() == 0 ? generation.promptIds().length : 0;
            cached += index % call.n() == 0 ? generation.cachedTokens() : 0;
            completion += writers.get(index).tokenIds(generation).length;
        }
        ObjectNode reply = head.deepCopy();
        putUsage(reply, prompt, completion).putObject("prompt_tokens_details").put("cached_tokens", cached);
        return reply;
    }

    private ObjectNode chunk(ObjectNode choice, int prompt, int completion) {
        ObjectNode chunk = head.deepCopy();
        chunk.withArrayProperty("choices").add(choice);
        if (call.shape().continuousUsage()) {
            putUsage(chunk, prompt, completion);
        }
        return chunk;
    }

    private static ObjectNode putUsage(ObjectNode reply, int prompt, int completion) {
        return reply.putObject("usage")
                .put("prompt_tokens", prompt)
                .put("completion_tokens", completion)
                .put("total_tokens", prompt + completion);
    }
}
