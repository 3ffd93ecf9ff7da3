package io.github.treewy.model.internal.io;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.core.BadInputException;
import java.util.List;

/** Named values from a file, checked as they are taken. A null counts as absent. */
public record Fields(JsonNode node, String source) {
    public boolean has(String key) {
        return node.hasNonNull(key);
    }

    /** A nested object; an empty one if it is absent. */
    public Fields object(String key) {
        if (has(key) && !node.get(key).isObject()) {
            throw invalid(key, "an object");
        }
        return new Fields(node.path(key), source);
    }

    /** An array's elements; none if it is absent. */
    public List<JsonNode> list(String key) {
        if (has(key) && !node.get(key).isArray()) {
            throw invalid(key, "a list");
        }
        return node.path(key).valueStream().toList();
    }

    public List<Fields> objects(String key) {
        return list(key).stream().map(element -> new Fields(element, source)).toList();
    }

    public int integer(String key, int min, int max) {
        JsonNode value = node.path(key);
        double number = value.asDouble();
        if (!value.isNumber() || number != Math.rint(number) || number < min || number > max) {
            throw invalid(key, "a whole number from " + min + " to " + max);
        }
        return (int) number;
    }

    public int integer(String key, int min, int max, int fallback) {
        return has(key) ? integer(key, min, max) : fallback;
    }

    public double number(String key, double min, double max, double fallback) {
        if (!has(key)) {
            return fallback;
        }
        JsonNode value = node.get(key);
        if (!(value.isNumber() && value.asDouble() >= min && value.asDouble() <= max)) {
            throw invalid(key, "a number from " + min + " to " + max);
        }
        return value.asDouble();
    }

    public boolean flag(String key, boolean fallback) {
        if (has(key) && !node.get(key).isBoolean()) {
            throw invalid(key, "true or false");
        }
        return has(key) ? node.get(key).booleanValue() : fallback;
    }

    public String text(String key) {
        if (!node.path(key).isTextual()) {
            throw invalid(key, "a string");
        }
        return node.get(key).textValue();
    }

    public String text(String key, String fallback) {
        return has(key) ? text(key) : fallback;
    }

    public BadInputException invalid(String key, String expected) {
        String found = has(key) ? FileErrors.quote(node.get(key)) : "missing";
        return new BadInputException(source + ": " + FileErrors.quote(key) + " is " + found + ", but must be "
                + expected + "; correct the file or download it again");
    }

    /** A valid value that asks for something that is not implemented. */
    public BadInputException unsupported(String key, String remedy) {
        return new BadInputException(source + ": " + FileErrors.quote(key) + " " + FileErrors.quote(node.get(key))
                + " is not supported; " + remedy);
    }
}
