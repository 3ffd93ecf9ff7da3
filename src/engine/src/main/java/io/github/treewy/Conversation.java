package io.github.treewy;

import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A chat with all that an agent's may hold: tools, their calls and results, and thoughts. {@link Prompt#chat} is enough
 * for plain messages.
 *
 * @param thinking the template's {@code enable_thinking}; null leaves the template's default
 * @param tools each in OpenAI's JSON: <code>{"type": "function", "function": {"name": ..., "parameters": ...}}</code>
 * @param variables others for the template, as strings, numbers, booleans, lists and maps
 */
public record Conversation(
        List<Turn> turns,
        @Nullable Boolean thinking,
        List<String> tools,
        Map<String, Object> variables,
        Ending ending) {
    /**
     * One turn. The usual roles are {@code system}, {@code user}, {@code assistant} and {@code tool}.
     *
     * @param reasoning an assistant's thoughts; the template decides which turns keep theirs
     * @param toolCalls an assistant's calls
     * @param toolCallId the call that a tool's turn answers
     */
    public record Turn(
            String role,
            String content,
            @Nullable String reasoning,
            List<ToolCall> toolCalls,
            @Nullable String toolCallId) {
        public Turn {
            toolCalls = List.copyOf(toolCalls);
        }

        public Turn(String role, String content) {
            this(role, content, null, List.of(), null);
        }
    }

    /** What follows the last turn. */
    public enum Ending {
        /** The start of the assistant's turn. */
        NEW_TURN,
        /** Nothing: the turn is left open, and the model goes on with it. */
        CONTINUE,
        /** Only its own end. */
        CLOSED
    }

    public Conversation {
        turns = List.copyOf(turns);
        tools = List.copyOf(tools);
        variables = Map.copyOf(variables);
    }

    public static Conversation of(Turn... turns) {
        return new Conversation(List.of(turns), null, List.of(), Map.of(), Ending.NEW_TURN);
    }

    public static Conversation of(Prompt.Chat chat) {
        List<Turn> turns = chat.messages().stream()
                .map(it -> new Turn(it.role(), it.content()))
                .toList();
        return new Conversation(turns, chat.thinking(), List.of(), Map.of(), Ending.NEW_TURN);
    }

    public Conversation withTools(List<String> tools) {
        return new Conversation(turns, thinking, tools, variables, ending);
    }

    /** Its roles and contents alone. */
    Prompt.Chat plain() {
        return new Prompt.Chat(
                turns.stream().map(it -> new ChatMessage(it.role, it.content)).toList(), thinking);
    }
}
