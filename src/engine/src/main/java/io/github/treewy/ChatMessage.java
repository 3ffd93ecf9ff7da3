package io.github.treewy;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One turn of a conversation. The usual roles are {@code system}, {@code user}, {@code assistant} and {@code tool}.
 *
 * @param reasoning an assistant's thoughts; the template decides which turns keep theirs
 * @param toolCalls an assistant's calls
 * @param toolCallId the call that a tool's turn answers
 */
public record ChatMessage(
        String role,
        String content,
        @Nullable String reasoning,
        List<ToolCall> toolCalls,
        @Nullable String toolCallId) {
    public ChatMessage {
        toolCalls = List.copyOf(toolCalls);
    }

    public ChatMessage(String role, String content) {
        this(role, content, null, List.of(), null);
    }

    public static ChatMessage user(String content) {
        return new ChatMessage("user", content);
    }
}
