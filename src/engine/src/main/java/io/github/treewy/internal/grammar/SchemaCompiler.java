package io.github.treewy.internal.grammar;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.BooleanNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.github.treewy.model.internal.io.FileErrors;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;

/**
 * Turns a JSON Schema into rules. Every text that they match is valid. Not every valid text is matched: an object has
 * only the properties that its schema lists, if it lists any, and has them in that order.
 */
final class SchemaCompiler {
    private static final Rule BREAK = Rule.literal("\n");

    private static final Rule PARAMETER_END = Rule.sequence(Rule.optional(BREAK), Rule.literal(Marks.PARAMETER_END));

    record Property(String name, JsonNode schema, boolean required) {}

    private final SchemaFlattener flattener;
    private final IdentityHashMap<JsonNode, Rule> compiled = new IdentityHashMap<>();

    /** Rules that are in use and have yet to get their alternatives. A schema may hold itself. */
    private final Deque<Runnable> unfinished = new ArrayDeque<>();

    SchemaCompiler(JsonNode document) {
        flattener = new SchemaFlattener(document);
    }

    /** The valid values, as JSON. */
    Rule json(JsonNode schema) {
        return finish(value(schema));
    }

    /** The valid values as they follow {@code <parameter=KEY>}, where a string is not quoted, and the closing tag. */
    Rule parameter(JsonNode schema) {
        return finish(Rule.choice(
                alternatives(schema).stream().map(flat -> rule(flat, true)).toList()));
    }

    List<ObjectNode> alternatives(JsonNode schema) {
        return flattener.alternatives(schema.isMissingNode() ? BooleanNode.TRUE : schema, 0);
    }

    private Rule finish(Rule rule) {
        while (!unfinished.isEmpty()) {
            unfinished.pop().run();
        }
        return rule;
    }

    private Rule value(JsonNode schema) {
        return compiled.computeIfAbsent(schema, _ -> {
            Rule.Choice choice = new Rule.Choice();
            unfinished.push(() -> alternatives(schema).forEach(flat -> choice.parts.add(rule(flat, false))));
            return choice;
        });
    }

    private Rule rule(ObjectNode schema, boolean tagged) {
        Set<String> types = Schemas.named(schema.path("type"));
        if (!Schemas.TYPES.containsAll(types)) {
            throw Schemas.malformed("type", "among " + new TreeSet<>(Schemas.TYPES));
        }
        if (schema.has("enum")) {
            return constants(schema, types, tagged);
        }
        if (!schema.has("type") && Schemas.TYPES.stream().anyMatch(type -> Schemas.restricts(schema, type))) {
            types.removeIf(type -> !Schemas.restricts(schema, type));
        }
        if (types.contains("number")) {
            types.remove("integer");
        }
        return Rule.choice(types.stream()
                .map(type -> tagged && type.equals("string") ? bareString(schema) : tag(typed(schema, type), tagged))
                .toList());
    }

    private static Rule tag(Rule value, boolean tagged) {
        return tagged ? Rule.sequence(Rule.optional(BREAK), value, PARAMETER_END) : value;
    }

    private Rule constants(ObjectNode schema, Set<String> types, boolean tagged) {
        Map<String, Grammar> others = new HashMap<>();
        List<Rule> values = new ArrayList<>();
        for (JsonNode value : Schemas.list(schema, "enum")) {
            String type = Schemas.typeOf(value);
            boolean restricted = Schemas.restricts(schema, type);
            if (restricted && value.isContainerNode()) {
                throw Schemas.unenforceable("enum", "on objects or arrays that other keywords restrict too");
            }
            if (types.contains(type)
                    && (!restricted
                            || others.computeIfAbsent(
                                            value.isNumber() ? "number" : type,
                                            kind -> new Grammar(typed(schema, kind)))
                                    .matches(value.toString()))) {
                values.add(tagged && value.isTextual() ? Rule.literal(value.textValue()) : JsonRules.constant(value));
            }
        }
        return tag(Rule.choice(values), tagged);
    }

    private Rule typed(ObjectNode schema, String type) {
        return switch (type) {
            case "object" -> object(schema);
            case "array" -> array(schema);
            case "string" ->
                pattern(schema)
                        .map(pattern -> JsonRules.quoted(RegexReader.read(pattern, CodePoints::inJson)))
                        .orElseGet(() -> JsonRules.string(
                                Schemas.count(schema, "minLength", 0),
                                Schemas.count(schema, "maxLength", Rule.UNBOUNDED)));
            case "integer" -> Schemas.restricts(schema, type) ? BoundedNumber.of(schema, true) : JsonRules.INTEGER;
            case "number" -> Schemas.restricts(schema, type) ? BoundedNumber.of(schema, false) : JsonRules.NUMBER;
            case "boolean" -> JsonRules.BOOLEAN;
            default -> Rule.literal("null");
        };
    }

    /** A restricted string stands on a line of its own, or a line break at its ends could be taken for the tag's. */
    private static Rule bareString(ObjectNode schema) {
        Optional<String> pattern = pattern(schema);
        if (pattern.isPresent()) {
            Rule text = RegexReader.read(pattern.get(), set -> CodePoints.except(set, new CodePoints.Range('<', '<')));
            return Rule.sequence(BREAK, text, BREAK, Rule.literal(Marks.PARAMETER_END));
        }
        Rule text = TextUntil.mark(
                Marks.PARAMETER_END,
                Schemas.count(schema, "minLength", 0),
                Schemas.count(schema, "maxLength", Rule.UNBOUNDED));
        return Schemas.restricts(schema, "string") ? Rule.sequence(BREAK, text) : text;
    }

    private static Optional<String> pattern(ObjectNode schema) {
        List<String> given = Stream.of("pattern", "format").filter(schema::has).toList();
        if (given.isEmpty()) {
            return Optional.empty();
        }
        String keyword = given.getFirst();
        if (!schema.get(keyword).isTextual()) {
            throw Schemas.malformed(keyword, "a string");
        }
        if (given.size() > 1 || schema.has("minLength") || schema.has("maxLength")) {
            throw Schemas.unenforceable(keyword, "together with another of pattern, format, minLength and maxLength");
        }
        String text = schema.get(keyword).textValue();
        if (keyword.equals("format") && !JsonRules.FORMATS.containsKey(text)) {
            throw Schemas.unenforceable(
                    keyword,
                    "for " + FileErrors.quote(text) + ", only for " + new TreeSet<>(JsonRules.FORMATS.keySet()));
        }
        return Optional.of(keyword.equals("format") ? "^" + JsonRules.FORMATS.get(text) + "$" : text);
    }

    private Rule array(ObjectNode schema) {
        int min = Schemas.count(schema, "minItems", 0);
        int max = Schemas.count(schema, "maxItems", Rule.UNBOUNDED);
        if (schema.path("uniqueItems").asBoolean() && max > 1) {
            throw Schemas.unenforceable("uniqueItems", "at all; leave it out");
        }
        if (schema.path("items").isArray()) {
            throw Schemas.unenforceable("items", "as a list; use prefixItems");
        }
        Rule item = schema.has("items") ? value(schema.get("items")) : JsonRules.ANY;
        List<JsonNode> prefix =
                Schemas.list(schema, "prefixItems").stream().limit(max).toList();
        if (prefix.isEmpty()) {
            return JsonRules.enclosed("[", JsonRules.separated(item, min, max), "]");
        }
        Rule rest = Rule.repeat(
                Rule.sequence(JsonRules.COMMA, item),
                Math.max(0, min - prefix.size()),
                max == Rule.UNBOUNDED ? max : max - prefix.size());
        for (int i = prefix.size() - 1; i >= 0; i--) {
            rest = Rule.sequence(i == 0 ? Rule.sequence() : JsonRules.COMMA, value(prefix.get(i)), rest);
            rest = i < min ? rest : Rule.optional(rest);
        }
        return JsonRules.enclosed("[", rest, "]");
    }

    private Rule object(ObjectNode schema) {
        List<Property> properties = properties(schema);
        if (properties.isEmpty() && (!schema.has("properties") || schema.has("additionalProperties"))) {
            int min = Schemas.count(schema, "minProperties", 0);
            if (min > 1) {
                throw Schemas.unenforceable("minProperties", "above 1, since keys may repeat");
            }
            ObjectNode key = JsonNodeFactory.instance.objectNode().put("type", "string");
            key.putArray("allOf").add(schema.has("propertyNames") ? schema.get("propertyNames") : BooleanNode.TRUE);
            Rule value = schema.has("additionalProperties") ? value(schema.get("additionalProperties")) : JsonRules.ANY;
            return JsonRules.map(value(key), value, min, Schemas.count(schema, "maxProperties", Rule.UNBOUNDED));
        }
        requireOnlyListed(schema, properties);
        // From the last property back: what may follow once one has been written, and while none has.
        Rule following = Rule.sequence();
        Rule first = Rule.sequence();
        for (Property property : properties.reversed()) {
            Rule member = JsonRules.member(property.name, value(property.schema));
            Rule later = Rule.sequence(JsonRules.COMMA, member);
            first = property.required
                    ? Rule.sequence(member, following)
                    : Rule.choice(Rule.sequence(member, following), first);
            following = Rule.sequence(property.required ? later : Rule.optional(later), following);
        }
        return JsonRules.enclosed("{", first, "}");
    }

    /** Refuses the keywords that a choice among the listed properties might break. */
    static void requireOnlyListed(ObjectNode schema, List<Property> properties) {
        if (schema.has("propertyNames")) {
            throw Schemas.unenforceable("propertyNames", "beside listed properties");
        }
        if (Schemas.count(schema, "minProperties", 0)
                > properties.stream().filter(Property::required).count()) {
            throw Schemas.unenforceable("minProperties", "above the number of required properties");
        }
        if (Schemas.count(schema, "maxProperties", Rule.UNBOUNDED) < properties.size()) {
            throw Schemas.unenforceable("maxProperties", "below the number of listed properties");
        }
    }

    static List<Property> properties(ObjectNode schema) {
        if (schema.has("properties") && !schema.get("properties").isObject()) {
            throw Schemas.malformed("properties", "an object");
        }
        Set<String> required = new LinkedHashSet<>();
        Schemas.list(schema, "required").forEach(name -> required.add(name.asText()));
        List<Property> properties = new ArrayList<>();
        schema.path("properties")
                .forEachEntry((name, part) -> properties.add(new Property(name, part, required.remove(name))));
        required.forEach(name -> properties.add(new Property(name, schema.path("additionalProperties"), true)));
        return properties;
    }
}
