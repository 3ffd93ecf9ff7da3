package io.github.treewy.internal.text;

import io.github.treewy.internal.text.ToolCallParser.Ending;
import java.util.function.Consumer;

/** Arguments that are written as a JSON object. They pass as they are, up to its closing brace. */
final class JsonArguments implements ToolCallParser.ArgumentReader {
    private final Consumer<String> out;
    private int depth;
    private boolean inString;
    private boolean escaped;

    JsonArguments(Consumer<String> out) {
        this.out = out;
    }

    @Override
    public boolean read(StringBuilder unread, Ending ending) {
        int count = 0;
        boolean ended = false;
        while (count < unread.length() && !ended) {
            char c = unread.charAt(count);
            // A tag outside a string means that the model has left the object unclosed.
            ended = !inString && c == '<';
            if (!ended) {
                count++;
                ended = closes(c);
            }
        }
        out.accept(unread.substring(0, count));
        unread.delete(0, count);
        return ended;
    }

    private boolean closes(char c) {
        if (inString) {
            inString = escaped || c != '"';
            escaped = !escaped && c == '\\';
        } else {
            inString = c == '"';
            depth += c == '{' ? 1 : c == '}' ? -1 : 0;
        }
        return depth == 0;
    }
}
