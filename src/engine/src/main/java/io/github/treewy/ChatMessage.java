package io.github.treewy;

/** One turn of a conversation. The usual roles are {@code system}, {@code user} and {@code assistant}. */
public record ChatMessage(String role, String content) {
    public static ChatMessage user(String content) {
        return new ChatMessage("user", content);
    }
}
