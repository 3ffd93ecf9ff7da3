package io.github.treewy.internal.grammar;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.MissingNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.io.FileErrors;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Reads JSON Schemas: their keywords, references and types. */
public final class Schemas {
    /** Of one schema or tool, as text. */
    private static final int MAX_CHARACTERS = 1 << 18;

    static final int MAX_DEPTH = 64;
    static final Set<String> TYPES = Set.of("object", "array", "string", "number", "integer", "boolean", "null");

    private static final Set<String> UNENFORCEABLE = words("""
            not if then else patternProperties dependencies dependentRequired dependentSchemas unevaluatedProperties
            unevaluatedItems additionalItems contains minContains maxContains $dynamicRef $recursiveRef""");

    private static final Map<String, Set<String>> BY_TYPE = Map.of(
            "object", words("properties required additionalProperties propertyNames minProperties maxProperties"),
            "array", words("items prefixItems minItems maxItems uniqueItems"),
            "string", words("minLength maxLength pattern format"),
            "number", words("minimum maximum exclusiveMinimum exclusiveMaximum multipleOf"));

    private static final Set<String> GENERAL = words("type enum const $ref allOf anyOf oneOf");
    private static final ObjectMapper JSON = new ObjectMapper().enable(DeserializationFeature.FAIL_ON_TRAILING_TOKENS);

    private Schemas() {}

    private static Set<String> words(String text) {
        return Set.of(text.split("\\s+", -1));
    }

    /** Parses a schema or a tool, which {@code what} names in a refusal. */
    public static JsonNode parse(String text, String what) {
        if (text.length() > MAX_CHARACTERS) {
            throw new BadInputException(
                    what + " has " + text.length() + " characters, past the limit of " + MAX_CHARACTERS);
        }
        try {
            return JSON.readTree(text);
        } catch (JsonProcessingException e) {
            throw new BadInputException(what + " is not valid JSON: " + FileErrors.quote(e.getOriginalMessage()), e);
        }
    }

    /** The keywords that restrict a value. All others are annotations, as the standard says of unknown ones too. */
    static ObjectNode assertions(JsonNode schema) {
        if (!schema.isObject() && !schema.isBoolean()) {
            throw new BadInputException("a schema must be an object, true or false, not " + FileErrors.quote(schema));
        }
        ObjectNode kept = JSON.createObjectNode();
        if (schema.isBoolean() && !schema.booleanValue()) {
            kept.putArray("enum");
        }
        schema.forEachEntry((keyword, value) -> {
            if (UNENFORCEABLE.contains(keyword)) {
                throw unenforceable(keyword, "at all; leave it out");
            }
            if (GENERAL.contains(keyword) || BY_TYPE.values().stream().anyMatch(set -> set.contains(keyword))) {
                kept.set(keyword, value);
            }
        });
        if (kept.has("const")) {
            JsonNode value = kept.remove("const");
            return merge(
                    JSON.createObjectNode().set("enum", JSON.createArrayNode().add(value)), kept);
        }
        return kept;
    }

    static boolean restricts(JsonNode schema, String type) {
        return BY_TYPE.getOrDefault(type.equals("integer") ? "number" : type, Set.of()).stream()
                .anyMatch(schema::has);
    }

    /** Missing unless the reference points into the document. */
    static JsonNode resolve(JsonNode document, JsonNode reference) {
        String target = reference.asText();
        try {
            return target.startsWith("#")
                    ? document.at(URLDecoder.decode(target.substring(1).replace("+", "%2B"), StandardCharsets.UTF_8))
                    : MissingNode.getInstance();
        } catch (IllegalArgumentException _) {
            return MissingNode.getInstance();
        }
    }

    /** What satisfies both sets of assertions. */
    static ObjectNode merge(ObjectNode first, ObjectNode second) {
        ObjectNode both = JSON.createObjectNode().setAll(first);
        second.forEachEntry((keyword, value) -> {
            JsonNode own = first.get(keyword);
            both.set(keyword, own == null || own.equals(value) ? value : mergeKeyword(keyword, own, value));
        });
        for (ObjectNode side : List.of(first, second)) {
            if (side.has("additionalProperties")
                    && !side.get("additionalProperties").asBoolean()
                    && side.path("properties").size() < both.path("properties").size()) {
                throw unenforceable("additionalProperties", "beside allOf, anyOf or $ref with other properties");
            }
            if (side.has("items") && !side.has("prefixItems") && both.has("prefixItems")) {
                throw unenforceable("items", "beside allOf, anyOf or $ref with prefixItems");
            }
        }
        return both;
    }

    private static JsonNode mergeKeyword(String keyword, JsonNode first, JsonNode second) {
        ArrayNode list = JSON.createArrayNode();
        switch (keyword) {
            case "required" ->
                Stream.concat(first.valueStream(), second.valueStream())
                        .distinct()
                        .forEach(list::add);
            case "enum" ->
                first.valueStream()
                        .filter(value -> second.valueStream().anyMatch(value::equals))
                        .forEach(list::add);
            case "type" -> named(first).stream().filter(named(second)::contains).forEach(list::add);
            case "properties" -> {
                ObjectNode all = JSON.createObjectNode();
                first.forEachEntry(all::set);
                second.forEachEntry((name, schema) -> all.set(
                        name,
                        all.has(name)
                                ? JSON.createObjectNode()
                                        .set(
                                                "allOf",
                                                JSON.createArrayNode()
                                                        .add(all.get(name))
                                                        .add(schema))
                                : schema));
                return all;
            }
            default -> throw unenforceable(keyword, "where allOf, anyOf or $ref gives it a second value");
        }
        return list;
    }

    /** The types that a {@code type} keyword allows, with {@code integer} wherever {@code number} is. */
    static Set<String> named(JsonNode type) {
        Set<String> types = new TreeSet<>(type.isMissingNode() ? TYPES : Set.of());
        (type.isValueNode() ? List.of(type) : type).forEach(name -> types.add(name.asText()));
        if (types.contains("number")) {
            types.add("integer");
        }
        return types;
    }

    /** All types that a valid value could have. It refuses nothing, and errs towards more. */
    public static Set<String> types(JsonNode document, JsonNode schema) {
        return types(document, schema, new IdentityHashMap<>(), 0);
    }

    private static Set<String> types(
            JsonNode document, JsonNode schema, IdentityHashMap<JsonNode, Set<String>> known, int depth) {
        if (depth > MAX_DEPTH || known.putIfAbsent(schema, TYPES) != null) {
            return known.getOrDefault(schema, TYPES);
        }
        Set<String> types = named(schema.path("type"));
        Function<JsonNode, Set<String>> inner = part -> types(document, part, known, depth + 1);
        if (schema.has("$ref")) {
            types.retainAll(inner.apply(resolve(document, schema.get("$ref"))));
        }
        if (schema.has("const")) {
            types.retainAll(Set.of(typeOf(schema.get("const"))));
        }
        schema.path("allOf").forEach(part -> types.retainAll(inner.apply(part)));
        for (String keyword : List.of("anyOf", "oneOf", "enum")) {
            if (schema.has(keyword)) {
                types.retainAll(schema.get(keyword)
                        .valueStream()
                        .flatMap(part -> keyword.equals("enum") ? Stream.of(typeOf(part)) : inner.apply(part).stream())
                        .collect(Collectors.toSet()));
            }
        }
        known.put(schema, types);
        return types;
    }

    public static String typeOf(JsonNode value) {
        return value.canConvertToExactIntegral()
                ? "integer"
                : value.getNodeType().name().toLowerCase(Locale.ROOT);
    }

    static int count(JsonNode schema, String keyword, int fallback) {
        JsonNode value = schema.path(keyword);
        if (!value.isMissingNode() && !(value.canConvertToExactIntegral() && value.doubleValue() >= 0)) {
            throw malformed(keyword, "a whole number, 0 or more");
        }
        return value.isMissingNode() ? fallback : (int) Math.min(value.doubleValue(), Rule.UNBOUNDED);
    }

    static List<JsonNode> list(JsonNode schema, String keyword) {
        if (schema.has(keyword) && !schema.get(keyword).isArray()) {
            throw malformed(keyword, "a list");
        }
        return schema.path(keyword).valueStream().toList();
    }

    static BadInputException unenforceable(String keyword, String where) {
        return new BadInputException("the schema keyword '" + keyword + "' cannot be enforced " + where);
    }

    static BadInputException malformed(String keyword, String expected) {
        return new BadInputException("the schema keyword '" + keyword + "' must be " + expected);
    }
}
