package io.github.treewy.internal.text;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.internal.grammar.Marks;
import io.github.treewy.internal.grammar.ToolDefinition;
import java.util.List;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Finds the calls in a growing answer, in either of Qwen's syntaxes, and passes their arguments on as JSON while they are
 * written. The result does not depend on how the text is cut into pieces. A tag that opens no call stays text.
 */
@SuppressWarnings("JdkObsolete") // Matcher.hitEnd is how a stream is matched.
final class ToolCallParser {
    /** Where the parts of an answer go. */
    interface Sink {
        void text(String text);

        void beginCall(String name);

        void arguments(String json);
    }

    /** Reads the arguments of one call from the front of the unread text. */
    interface ArgumentReader {
        /** Removes what it can use, and returns whether the arguments have ended. */
        boolean read(StringBuilder unread, Ending ending);
    }

    /** Whether more text will come, and if not, whether the model itself has stopped. */
    enum Ending {
        NOT_YET,
        STOPPED,
        CUT
    }

    private static final String OPENING = "\\s*+" + Marks.CALL + "\\s*+";
    private static final Pattern XML_HEAD = Pattern.compile(OPENING + "<function=([^<>\\n]{1,128})>");
    private static final Pattern JSON_HEAD = Pattern.compile(
            OPENING + "\\{\\s*\"name\"\\s*:\\s*\"([^\"\\\\]{1,128})\"\\s*,\\s*\"arguments\"\\s*:\\s*(?=\\{)");

    /** Any other order or form of the two keys, which can be read only when it is whole. */
    private static final Pattern JSON_CALL = Pattern.compile(OPENING + "(\\{.*?)" + Marks.CALL_END, Pattern.DOTALL);

    private static final Pattern TAIL =
            Pattern.compile("\\s*+(?:}\\s*+)?(?:</function>\\s*+)?(?:" + Marks.CALL_END + "\\s*+)?");

    private final List<ToolDefinition> tools;
    private final boolean parallel;
    private final Sink sink;
    private final StringBuilder unread = new StringBuilder();
    private @Nullable ArgumentReader reader;
    private boolean afterCall;
    private boolean done;

    ToolCallParser(List<ToolDefinition> tools, boolean parallel, Sink sink) {
        this.tools = tools;
        this.parallel = parallel;
        this.sink = sink;
    }

    /** Whether the one call that was allowed has ended. */
    boolean isDone() {
        return done;
    }

    void push(String piece, Ending ending) {
        unread.append(piece);
        boolean advanced = true;
        while (advanced && !done) {
            if (reader != null) {
                advanced = reader.read(unread, ending);
                afterCall = advanced;
                reader = advanced ? null : reader;
            } else {
                advanced = afterCall ? skipTail(ending != Ending.NOT_YET) : readText(ending != Ending.NOT_YET);
            }
        }
    }

    private boolean skipTail(boolean last) {
        Matcher tail = TAIL.matcher(unread);
        if (!tail.lookingAt()) {
            throw new IllegalStateException("every part of the tail is optional");
        }
        done = !parallel && (tail.group().contains(Marks.CALL_END) || !tail.hitEnd());
        if (tail.hitEnd() && !last) {
            return false;
        }
        unread.delete(0, tail.hitEnd() ? unread.length() : tail.end());
        afterCall = false;
        return true;
    }

    private boolean readText(boolean last) {
        int tag = unread.indexOf(Marks.CALL);
        if (tag < 0) {
            release(last ? unread.length() : Marks.unsettled(unread, Marks.CALL));
            return false;
        }
        release(unread.substring(0, tag).stripTrailing().length());
        for (Pattern pattern : List.of(XML_HEAD, JSON_HEAD, JSON_CALL)) {
            Matcher head = pattern.matcher(unread);
            if (head.lookingAt() && open(pattern, head.group(1))) {
                unread.delete(0, head.end());
                return true;
            }
            if (head.hitEnd() && !last) {
                return false;
            }
        }
        release(unread.indexOf(Marks.CALL) + Marks.CALL.length());
        return true;
    }

    private boolean open(Pattern head, String found) {
        if (head.equals(JSON_CALL)) {
            return readWhole(found);
        }
        String name = found.strip();
        sink.beginCall(name);
        Optional<ToolDefinition> tool =
                tools.stream().filter(known -> known.name().equals(name)).findFirst();
        reader = head.equals(XML_HEAD) ? new XmlArguments(tool, sink::arguments) : new JsonArguments(sink::arguments);
        return true;
    }

    private boolean readWhole(String json) {
        JsonNode call = JsonValues.parse(json);
        if (!call.path("name").isTextual()) {
            return false;
        }
        JsonNode arguments = call.has("arguments") ? call.get("arguments") : call.path("parameters");
        sink.beginCall(call.get("name").textValue());
        sink.arguments(
                arguments.isTextual() ? arguments.textValue() : arguments.isObject() ? arguments.toString() : "{}");
        afterCall = true;
        done = !parallel;
        return true;
    }

    private void release(int count) {
        sink.text(unread.substring(0, count));
        unread.delete(0, count);
    }
}
