package io.github.treewy.internal.text;

import io.github.treewy.Conversation;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.text.ChatTemplate;
import io.github.treewy.model.internal.text.ChatTemplate.Rendered;
import io.github.treewy.model.internal.text.TextStream;
import io.github.treewy.model.internal.text.Tokenizer;
import java.io.ByteArrayOutputStream;
import java.nio.charset.StandardCharsets;
import java.util.List;

/** Prompts to token ids that the model has, and token ids to text. */
public final class PromptEncoder {
    private PromptEncoder() {}

    public static Rendered encode(Checkpoint checkpoint, Prompt prompt) {
        Rendered rendered = switch (prompt) {
            case Prompt.Text(String text) -> new Rendered(tokenizer(checkpoint).encode(text), new int[0]);
            case Prompt.Tokens(List<Integer> ids) ->
                new Rendered(ids.stream().mapToInt(Integer::intValue).toArray(), new int[0]);
            case Prompt.Chat chat -> render(checkpoint, Conversation.of(chat));
        };
        requireKnown(checkpoint, rendered.tokens());
        return rendered;
    }

    public static Rendered encode(Checkpoint checkpoint, Request request) {
        if (request.conversation().isEmpty()) {
            return encode(checkpoint, request.prompt());
        }
        Rendered rendered = render(checkpoint, request.conversation().get());
        requireKnown(checkpoint, rendered.tokens());
        return rendered;
    }

    public static String decode(Checkpoint checkpoint, int... tokens) {
        requireKnown(checkpoint, tokens);
        TextStream stream = new TextStream(tokenizer(checkpoint));
        StringBuilder text = new StringBuilder();
        for (int token : tokens) {
            text.append(stream.push(token));
        }
        return text.append(stream.finish()).toString();
    }

    /** The tokens' own bytes as text, whatever kind they are. */
    public static String spell(Checkpoint checkpoint, int... tokens) {
        requireKnown(checkpoint, tokens);
        Tokenizer tokenizer = tokenizer(checkpoint);
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        for (int token : tokens) {
            bytes.writeBytes(tokenizer.bytes(token));
        }
        return bytes.toString(StandardCharsets.UTF_8);
    }

    /** Refuses a prompt that is empty or leaves no room for a token. */
    public static void requireFits(int tokens, int context) {
        if (tokens == 0) {
            throw new BadInputException("the prompt is empty; the model needs at least one token to continue");
        }
        if (tokens >= context) {
            throw new BadInputException(
                    BadInputException.Kind.CONTEXT_LENGTH,
                    "the prompt has " + tokens + " tokens, which leaves no room in the context of " + context
                            + "; shorten it, or raise the context if the model and the memory allow");
        }
    }

    public static Tokenizer tokenizer(Checkpoint checkpoint) {
        return checkpoint
                .tokenizer()
                .orElseThrow(() -> new BadInputException(checkpoint.name()
                        + " has no tokenizer.json, so it cannot take text; give token ids (--prompt-ids)"));
    }

    private static Rendered render(Checkpoint checkpoint, Conversation chat) {
        if (chat.turns().isEmpty()) {
            throw new BadInputException("a chat needs at least one message");
        }
        ChatTemplate template = checkpoint
                .chatTemplate()
                .orElseThrow(() ->
                        new BadInputException(checkpoint.name() + " has no chat template; give a raw prompt instead"));
        return ChatRenderer.render(template, chat);
    }

    /** Refuses an id that the model does not have. */
    public static void requireKnown(Checkpoint checkpoint, int... tokens) {
        int vocabulary = checkpoint.config().vocabulary();
        for (int token : tokens) {
            if (token < 0 || token >= vocabulary) {
                throw new BadInputException(
                        "token id " + token + " is outside the vocabulary, which has ids 0 to " + (vocabulary - 1));
            }
        }
    }
}
