package io.github.treewy.model.internal.jinja;

import com.hubspot.jinjava.interpret.JinjavaInterpreter;
import com.hubspot.jinjava.lib.filter.AdvancedFilter;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The filters that Jinjava lacks, or has with another meaning. Public because it calls them by name. */
public record PythonFilter(String name) implements AdvancedFilter {
    static final List<String> NAMES = List.of("trim", "string", "safe", "items", "tojson");

    @Override
    public String getName() {
        return name;
    }

    @Override
    public @Nullable Object filter(
            @Nullable Object value, JinjavaInterpreter interpreter, Object[] arguments, Map<String, Object> keywords) {
        return switch (name) {
            case "trim" ->
                PythonStrings.strip(
                        Objects.toString(value, ""), arguments.length == 0 ? null : arguments[0], true, true);
            case "string" -> PythonValues.str(value);
            case "items" -> items(value);
            case "tojson" -> json(value, arguments, keywords);
            default -> value;
        };
    }

    private static List<List<@Nullable Object>> items(@Nullable Object value) {
        List<List<@Nullable Object>> pairs = new ArrayList<>();
        if (value instanceof Map<?, ?> map) {
            map.forEach((key, item) -> pairs.add(Arrays.asList(key, item)));
        } else if (value != null) {
            throw JinjaSource.unsupported("the filter items needs a mapping");
        }
        return pairs;
    }

    private static String json(@Nullable Object value, Object[] arguments, Map<String, Object> keywords) {
        if (arguments.length > 0 || Objects.equals(keywords.get("ensure_ascii"), true)) {
            throw JinjaSource.unsupported("tojson with ensure_ascii is not supported");
        }
        String indent = keywords.get("indent") instanceof Number spaces
                ? " ".repeat(Math.clamp(spaces.longValue(), 0, 64))
                : null;
        List<?> separators = keywords.get("separators") instanceof List<?> pair && pair.size() == 2
                ? pair
                : List.of(indent == null ? ", " : ",", ": ");
        return PythonValues.json(
                value,
                indent,
                String.valueOf(separators.get(0)),
                String.valueOf(separators.get(1)),
                Objects.equals(keywords.get("sort_keys"), true));
    }
}
