package io.github.treewy.app.internal.serve;

import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.github.treewy.TokenLogprob;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.Stream;

/** One choice's log-probabilities, in the shape of chats or in that of completions. */
final class LogprobWriter {
    /** JSON has no infinity, and OpenAI sends this for it. */
    private static final double LEAST = -9999;

    private final boolean chat;

    /** The characters of the tokens so far. */
    private int offset;

    LogprobWriter(boolean chat) {
        this.chat = chat;
    }

    /** The next tokens. */
    ObjectNode write(List<TokenLogprob> tokens) {
        ObjectNode out = JsonNodeFactory.instance.objectNode();
        tokens.forEach(token -> {
            if (chat) {
                addForChat(out, token);
            } else {
                addForCompletion(out, token);
            }
        });
        return chat ? out.putNull("refusal") : out;
    }

    private static void addForChat(ObjectNode out, TokenLogprob token) {
        ArrayNode top =
                describe(out.withArrayProperty("content").addObject(), token).putArray("top_logprobs");
        token.top().forEach(other -> describe(top.addObject(), other));
    }

    private static ObjectNode describe(ObjectNode into, TokenLogprob token) {
        ArrayNode bytes =
                into.put("token", spelling(token)).put("logprob", value(token)).putArray("bytes");
        for (byte b : token.bytes()) {
            bytes.add(b & 0xFF);
        }
        return into;
    }

    private void addForCompletion(ObjectNode out, TokenLogprob token) {
        out.withArrayProperty("tokens").add(spelling(token));
        out.withArrayProperty("text_offset").add(offset);
        for (byte b : token.bytes()) {
            offset += (b & 0xC0) == 0x80 ? 0 : 1;
        }
        if (Double.isNaN(token.logprob())) {
            out.withArrayProperty("token_logprobs").addNull();
            out.withArrayProperty("top_logprobs").addNull();
            return;
        }
        out.withArrayProperty("token_logprobs").add(value(token));
        ObjectNode top = out.withArrayProperty("top_logprobs").addObject();
        Stream.concat(token.top().stream(), Stream.of(token))
                .forEach(other -> top.putIfAbsent(spelling(other), top.numberNode(value(other))));
    }

    private static double value(TokenLogprob token) {
        return Math.max(LEAST, token.logprob());
    }

    /** Tokens that are no whole characters must still differ, since they are keys. */
    private static String spelling(TokenLogprob token) {
        if (token.bytes().length == 0) {
            return "token_id:" + token.token();
        }
        String text = new String(token.bytes(), StandardCharsets.UTF_8);
        return Arrays.equals(text.getBytes(StandardCharsets.UTF_8), token.bytes())
                ? text
                : "bytes:" + HexFormat.of().withPrefix("\\x").formatHex(token.bytes());
    }
}
