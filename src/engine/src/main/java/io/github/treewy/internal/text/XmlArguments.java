package io.github.treewy.internal.text;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.internal.grammar.Schemas;
import io.github.treewy.internal.grammar.ToolDefinition;
import io.github.treewy.internal.text.ToolCallParser.Ending;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Arguments that are written as {@code <parameter=KEY>value</parameter>}, turned into a JSON object. The tags carry no
 * types, so the tool's schema gives them. A value that can only be a string passes on while it is written.
 */
@SuppressWarnings("JdkObsolete") // Matcher.hitEnd is how a stream is matched.
final class XmlArguments implements ToolCallParser.ArgumentReader {
    private static final Pattern KEY = Pattern.compile("\\s*+<parameter=([^<>\\n]{1,256})>\\n?");

    /** The closing tag, unless the value only mentions it; or, where the model left that out, the end of the call. */
    private static final Pattern VALUE_END = Pattern.compile(
            "\\n?(?:</parameter>\\s*+(?=<parameter=|</function>|</tool_call>|\\z)|</function>\\s*+</tool_call>\\s*+\\z)");

    /** What the template's {@code string} filter makes of these, and so what the model has learned to write. */
    private static final Map<String, String> PYTHON = Map.of("True", "true", "False", "false", "None", "null");

    private final Optional<ToolDefinition> tool;
    private final Consumer<String> out;
    private final StringBuilder value = new StringBuilder();

    /** Those of the value that is being read; null between values. */
    private @Nullable Set<String> types;

    private boolean first = true;

    XmlArguments(Optional<ToolDefinition> tool, Consumer<String> out) {
        this.tool = tool;
        this.out = out;
    }

    @Override
    public boolean read(StringBuilder unread, Ending ending) {
        while (types == null || readValue(unread, types, ending)) {
            Matcher key = KEY.matcher(unread);
            boolean found = key.lookingAt();
            if (key.hitEnd() && ending != Ending.STOPPED) {
                return false;
            }
            if (!found) {
                out.accept(first ? "{}" : "}");
                return true;
            }
            String name = key.group(1);
            types = tool.map(known -> known.typesOf(name)).orElse(Set.of("string"));
            out.accept((first ? "{\"" : ", \"") + JsonValues.escape(name) + "\": " + (isText(types) ? "\"" : ""));
            first = false;
            unread.delete(0, key.end());
        }
        return false;
    }

    /** Returns whether the value has ended. */
    private boolean readValue(StringBuilder unread, Set<String> allowed, Ending ending) {
        Matcher end = VALUE_END.matcher(unread);
        int length = 0;
        boolean found = false;
        for (; length < unread.length(); length++) {
            found = end.region(length, unread.length()).lookingAt();
            if (end.hitEnd() && ending == Ending.NOT_YET) {
                found = false;
                break;
            }
            if (found) {
                break;
            }
        }
        if (isText(allowed)) {
            out.accept(JsonValues.escape(unread.substring(0, length)));
        } else {
            value.append(unread, 0, length);
        }
        unread.delete(0, found ? end.end() : length);
        if (!found && ending != Ending.STOPPED) {
            return false;
        }
        out.accept(isText(allowed) ? "\"" : typed(value.toString(), allowed));
        value.setLength(0);
        types = null;
        return true;
    }

    private static boolean isText(Set<String> types) {
        return types.equals(Set.of("string"));
    }

    /** What is no JSON of an allowed type becomes a string, for the client to judge. */
    private static String typed(String text, Set<String> allowed) {
        String json = PYTHON.getOrDefault(text.strip(), text.strip());
        JsonNode parsed = JsonValues.parse(json);
        boolean fits = !parsed.isMissingNode() && !parsed.isTextual() && allowed.contains(Schemas.typeOf(parsed));
        return fits || (!parsed.isMissingNode() && !allowed.contains("string"))
                ? json
                : "\"" + JsonValues.escape(text) + "\"";
    }
}
