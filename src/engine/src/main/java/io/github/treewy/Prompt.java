package io.github.treewy;

import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** What a generation continues. */
public sealed interface Prompt {
    /** Raw text, in which the spelling of a control token is that token. */
    static Prompt text(String text) {
        return new Text(text);
    }

    static Prompt tokens(int... ids) {
        return new Tokens(Arrays.stream(ids).boxed().toList());
    }

    /** A conversation, laid out by the checkpoint's template. A control token spelled in a message stays text. */
    static Prompt chat(ChatMessage... messages) {
        return new Chat(List.of(messages), null);
    }

    /** See {@link Prompt#text}. */
    record Text(String text) implements Prompt {}

    /** See {@link Prompt#tokens}. */
    record Tokens(List<Integer> ids) implements Prompt {
        public Tokens {
            ids = List.copyOf(ids);
        }
    }

    /**
     * See {@link Prompt#chat}.
     *
     * @param thinking the template's {@code enable_thinking}; null leaves the template's default
     * @param tools each in OpenAI's JSON: <code>{"type": "function", "function": {"name": ..., "parameters": ...}}</code>
     * @param variables others for the template, as strings, numbers, booleans, lists and maps
     */
    record Chat(
            List<ChatMessage> messages,
            @Nullable Boolean thinking,
            List<String> tools,
            Map<String, Object> variables,
            Ending ending)
            implements Prompt {
        /** What follows the last message. */
        public enum Ending {
            /** The start of the assistant's turn. */
            NEW_TURN,
            /** Nothing: the message is left open, and the model goes on with it. */
            CONTINUE,
            /** Only its own end. */
            CLOSED
        }

        public Chat {
            messages = List.copyOf(messages);
            tools = List.copyOf(tools);
            variables = Map.copyOf(variables);
        }

        public Chat(List<ChatMessage> messages, @Nullable Boolean thinking) {
            this(messages, thinking, List.of(), Map.of(), Ending.NEW_TURN);
        }

        public Chat withTools(List<String> tools) {
            return new Chat(messages, thinking, tools, variables, ending);
        }
    }
}
