package io.github.treewy.model.internal.text;

import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A checkpoint's own layout of a conversation. Safe for many threads. */
public interface ChatTemplate {
    /** Lays out a conversation. A control token spelled inside any of its values stays text. */
    Rendered render(Conversation conversation);

    /**
     * Lays out the messages and opens the assistant's turn.
     *
     * @param thinking the template's {@code enable_thinking}; null leaves the template's default
     */
    default Rendered render(List<Message> messages, @Nullable Boolean thinking) {
        return render(new Conversation(
                messages, thinking == null ? Map.of() : Map.of("enable_thinking", thinking), true, false));
    }

    /** How the template writes a call of a tool. */
    default ToolSyntax toolSyntax() {
        return ToolSyntax.NONE;
    }

    /** What stands inside {@code <tool_call>}. */
    enum ToolSyntax {
        /** The template knows no tools. */
        NONE,
        /** <code>{"name": NAME, "arguments": {...}}</code>. */
        JSON,
        /** {@code <function=NAME><parameter=KEY>value</parameter></function>}. */
        XML
    }

    /** Whether the answer to a prompt starts with thoughts. */
    enum Thinking {
        /** The prompt has opened {@code <think>}. */
        OPEN,
        /** The template knows thoughts, and leaves it to the model to open them. */
        POSSIBLE,
        NONE
    }

    /**
     * One turn.
     *
     * @param fields others that the template may read, such as {@code tool_calls}, as JSON's maps, lists and scalars
     */
    record Message(String role, String content, Map<String, Object> fields) {
        public Message(String role, String content) {
            this(role, content, Map.of());
        }
    }

    /**
     * The arguments of transformers' {@code apply_chat_template}.
     *
     * @param variables {@code tools}, {@code enable_thinking} and any others
     */
    record Conversation(
            List<Message> messages,
            Map<String, Object> variables,
            boolean addGenerationPrompt,
            boolean continueFinalMessage) {}

    /**
     * A prompt.
     *
     * @param boundaries ascending token counts at which a message ends: prefixes that the next turn will repeat
     */
    record Rendered(int[] tokens, int[] boundaries, Thinking thinking) {
        public Rendered(int[] tokens, int[] boundaries) {
            this(tokens, boundaries, Thinking.NONE);
        }
    }
}
