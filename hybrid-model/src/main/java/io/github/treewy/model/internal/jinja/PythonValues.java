package io.github.treewy.model.internal.jinja;

import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Values as Python writes them: {@code str} and {@code json.dumps}, with the defaults of transformers' templates. */
public final class PythonValues {
    private PythonValues() {}

    public static String json(@Nullable Object value) {
        return json(value, null, ", ", ": ", false);
    }

    /** With an indent, each item stands on a line of its own. */
    static String json(@Nullable Object value, @Nullable String indent, String comma, String colon, boolean sorted) {
        List<String> items = new ArrayList<>();
        switch (value) {
            case Map<?, ?> map -> {
                Map<?, ?> ordered = sorted ? new TreeMap<>(map) : map;
                ordered.forEach((key, item) ->
                        items.add(json(String.valueOf(key)) + colon + json(item, indent, comma, colon, sorted)));
            }
            case Collection<?> list -> list.forEach(item -> items.add(json(item, indent, comma, colon, sorted)));
            case Number number -> {
                return number(number);
            }
            case null, default -> {
                return value == null || value instanceof Boolean
                        ? String.valueOf(value)
                        : quoted(value.toString(), '"', true);
            }
        }
        String body = indent == null || items.isEmpty()
                ? String.join(comma, items)
                : ("\n" + String.join(comma + "\n", items)).replace("\n", "\n" + indent) + "\n";
        return value instanceof Map ? "{" + body + "}" : "[" + body + "]";
    }

    static String str(@Nullable Object value) {
        return switch (value) {
            case null -> "None";
            case Boolean flag -> flag ? "True" : "False";
            case Number number -> number(number);
            case Map<?, ?> map ->
                map.entrySet().stream()
                        .map(entry -> repr(entry.getKey()) + ": " + repr(entry.getValue()))
                        .collect(Collectors.joining(", ", "{", "}"));
            case Collection<?> list ->
                list.stream().map(PythonValues::repr).collect(Collectors.joining(", ", "[", "]"));
            default -> value.toString();
        };
    }

    private static String repr(@Nullable Object value) {
        return value instanceof String text
                ? quoted(text, text.contains("'") && !text.contains("\"") ? '"' : '\'', false)
                : str(value);
    }

    private static String quoted(String text, char quote, boolean json) {
        StringBuilder out = new StringBuilder().append(quote);
        for (int i = 0; i < text.length(); i++) {
            char c = text.charAt(i);
            int named = (json ? "\n\r\t\b\f" : "\n\r\t").indexOf(c);
            if (c == quote || c == '\\' || named >= 0) {
                out.append('\\').append(named >= 0 ? "nrtbf".charAt(named) : c);
            } else if (c < ' ') {
                out.append(json ? "\\u00" : "\\x").append(HexFormat.of().toHexDigits((byte) c));
            } else {
                out.append(c);
            }
        }
        return out.append(quote).toString();
    }

    /** A float has its shortest digits, and an exponent if it is under 1e-4 or from 1e16. */
    private static String number(Number number) {
        if (!(number instanceof Double real) || !Double.isFinite(real) || real == 0) {
            return number.toString();
        }
        BigDecimal digits = BigDecimal.valueOf(real).stripTrailingZeros();
        int exponent = digits.precision() - digits.scale() - 1;
        return exponent >= -4 && exponent < 16
                ? digits.setScale(Math.max(1, digits.scale())).toPlainString()
                : digits.movePointLeft(exponent).stripTrailingZeros().toPlainString()
                        + String.format(Locale.ROOT, "e%+03d", exponent);
    }
}
