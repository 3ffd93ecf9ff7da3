package io.github.treewy.app.internal.serve;

import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.github.treewy.FinishReason;
import io.github.treewy.Generation;
import io.github.treewy.TokenLogprob;
import io.github.treewy.ToolCall;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;

/** One element of {@code choices}: whole, or as a stream's pieces, which join to the whole. */
final class ChoiceWriter {
    private final Call call;
    private final int index;
    private final int promptTokens;
    private final LogprobWriter logprobs;

    /** The echo and the log-probabilities that wait for the next piece. */
    private String echo;

    private final List<TokenLogprob> scores = new ArrayList<>();
    private int begunCalls;

    ChoiceWriter(Call call, int index, int promptTokens, String echo) {
        this.call = call;
        this.index = index;
        this.promptTokens = promptTokens;
        this.echo = echo;
        logprobs = new LogprobWriter(call.chat());
    }

    int promptTokens() {
        return promptTokens;
    }

    int[] tokenIds(Generation generation) {
        return call.shape().promptOnly() ? new int[0] : generation.tokenIds();
    }

    ObjectNode whole(Generation generation) {
        boolean promptOnly = call.shape().promptOnly();
        generation.logprobs().stream()
                .limit(promptOnly ? promptTokens : Integer.MAX_VALUE)
                .forEach(scores::add);
        if (!call.chat()) {
            return finish(text(promptOnly ? "" : generation.text()), generation);
        }
        ObjectNode choice = finish(choice(), generation);
        boolean onlyCalls =
                generation.text().isEmpty() && !generation.toolCalls().isEmpty();
        ObjectNode message = choice.putObject("message")
                .put("role", "assistant")
                .put("content", onlyCalls ? null : generation.text())
                .putNull("refusal");
        if (!generation.reasoning().isEmpty() && call.shape().reasoning()) {
            message.put("reasoning_content", generation.reasoning());
        }
        generation
                .toolCalls()
                .forEach(toolCall ->
                        putCall(message.withArrayProperty("tool_calls").addObject(), toolCall, true));
        return choice;
    }

    Optional<ObjectNode> piece(Delta delta) {
        return Optional.ofNullable(
                switch (delta) {
                    case Delta.Scores(List<TokenLogprob> more) -> {
                        scores.addAll(more);
                        yield null;
                    }
                    case Delta.Text(String text) ->
                        call.chat() ? delta(fields -> fields.put("content", text)) : text(text);
                    case Delta.Begun _
                    when call.chat() ->
                        delta(fields -> fields.put("role", "assistant").put("content", ""));
                    case Delta.Reasoning(String text)
                    when call.chat() && call.shape().reasoning() ->
                        delta(fields -> fields.put("reasoning_content", text));
                    case Delta.CallPiece(int at, ToolCall piece) -> {
                        boolean first = at == begunCalls;
                        begunCalls = at + 1;
                        yield delta(fields -> putCall(
                                fields.putArray("tool_calls").addObject().put("index", at), piece, first));
                    }
                    default -> null;
                });
    }

    /** A stream's last piece. */
    ObjectNode end(Generation generation) {
        return finish(call.chat() ? delta(_ -> {}) : text(""), generation);
    }

    /** Clients join every string of a call's pieces, so its id and name come only in the first. */
    private static void putCall(ObjectNode into, ToolCall call, boolean first) {
        ObjectNode function = JsonNodeFactory.instance.objectNode();
        if (first) {
            into.put("id", call.id()).put("type", "function");
            function.put("name", call.name());
        }
        into.set("function", function.put("arguments", call.arguments()));
    }

    private ObjectNode delta(Consumer<ObjectNode> fields) {
        ObjectNode choice = choice();
        fields.accept(choice.putObject("delta"));
        return choice;
    }

    private ObjectNode text(String text) {
        ObjectNode choice = choice().put("text", echo + text);
        echo = "";
        return choice;
    }

    private ObjectNode choice() {
        ObjectNode choice =
                JsonNodeFactory.instance.objectNode().put("index", index).putNull("finish_reason");
        choice.set("logprobs", scores.isEmpty() ? null : logprobs.write(scores));
        scores.clear();
        return choice;
    }

    private ObjectNode finish(ObjectNode choice, Generation generation) {
        if (call.shape().tokenIds()) {
            ArrayNode ids = choice.putArray("token_ids");
            Arrays.stream(tokenIds(generation)).forEach(ids::add);
        }
        FinishReason reason = call.shape().promptOnly() ? FinishReason.LENGTH : generation.finishReason();
        boolean called = reason == FinishReason.STOP && !generation.toolCalls().isEmpty();
        return choice.put("finish_reason", called ? "tool_calls" : reason.toString());
    }
}
