package io.github.treewy;

import java.util.Arrays;
import java.util.List;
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
     */
    record Chat(List<ChatMessage> messages, @Nullable Boolean thinking) implements Prompt {
        public Chat {
            messages = List.copyOf(messages);
        }
    }
}
