package io.github.treewy.app.internal.serve;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.MissingNode;
import io.github.treewy.app.internal.cli.UserText;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.stream.IntStream;

/** One object of a request. It notes which keys were read, so that none is ignored by accident. A null is absent. */
final class Parameters {
    private final JsonNode node;
    private final String prefix;
    private final Set<String> read = new HashSet<>();

    /** The object at {@code path}, which is empty for the whole body. */
    Parameters(JsonNode node, String path) {
        if (!node.isObject() && !node.isMissingNode()) {
            throw ApiError.invalid(path, "'" + path + "' must be an object");
        }
        this.node = node;
        prefix = path.isEmpty() ? "" : path + ".";
    }

    JsonNode json() {
        return node;
    }

    String path(String key) {
        return prefix + key;
    }

    JsonNode get(String key) {
        read.add(key);
        return node.hasNonNull(key) ? node.get(key) : MissingNode.getInstance();
    }

    Parameters object(String key) {
        return new Parameters(get(key), path(key));
    }

    boolean has(String key) {
        return !get(key).isMissingNode();
    }

    /** A list of objects; none if it is absent. */
    List<Parameters> objects(String key) {
        JsonNode list = get(key);
        if (!list.isArray() && !list.isMissingNode()) {
            throw invalid(key, "a list");
        }
        return IntStream.range(0, list.size())
                .mapToObj(i -> new Parameters(list.get(i), path(key) + "[" + i + "]"))
                .toList();
    }

    Optional<String> optionalText(String key) {
        return has(key) ? Optional.of(text(key)) : Optional.empty();
    }

    String text(String key) {
        if (!get(key).isTextual()) {
            throw invalid(key, "a string");
        }
        return get(key).textValue();
    }

    Optional<Boolean> flag(String key) {
        JsonNode value = get(key);
        if (!value.isMissingNode() && !value.isBoolean()) {
            throw invalid(key, "true or false");
        }
        return value.isBoolean() ? Optional.of(value.booleanValue()) : Optional.empty();
    }

    double number(String key, double min, double max, double fallback) {
        JsonNode value = get(key);
        if (value.isMissingNode()) {
            return fallback;
        }
        if (!(value.isNumber() && value.doubleValue() >= min && value.doubleValue() <= max)) {
            throw invalid(key, "a number from " + min + " to " + max);
        }
        return value.doubleValue();
    }

    OptionalLong integer(String key, long min, long max) {
        JsonNode value = get(key);
        if (value.isMissingNode()) {
            return OptionalLong.empty();
        }
        boolean whole = value.canConvertToExactIntegral() && value.canConvertToLong();
        if (!whole || value.longValue() < min || value.longValue() > max) {
            throw invalid(key, "an integer from " + min + " to " + max);
        }
        return OptionalLong.of(value.longValue());
    }

    ApiError invalid(String key, String expected) {
        String found = node.hasNonNull(key) ? UserText.quote(node.get(key)) : "missing";
        return ApiError.invalid(path(key), "'" + path(key) + "' is " + found + ", but must be " + expected);
    }

    /** Refuses any key that was not read, unless its value leaves the answer as it is. */
    void refuseRest(Unsupported known) {
        for (Map.Entry<String, JsonNode> entry : node.properties()) {
            if (!read.contains(entry.getKey()) && !entry.getValue().isNull()) {
                known.requireNeutral(entry.getKey(), entry.getValue(), prefix + UserText.quote(entry.getKey()));
            }
        }
    }
}
