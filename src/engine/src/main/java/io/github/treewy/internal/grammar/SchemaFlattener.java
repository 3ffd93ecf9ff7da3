package io.github.treewy.internal.grammar;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.io.FileErrors;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Takes {@code allOf}, {@code anyOf}, {@code oneOf} and {@code $ref} out of the top of a document's schemas. */
final class SchemaFlattener {
    private static final int MAX_SUBSCHEMAS = 20_000;
    private static final int MAX_ONE_OF = 256;

    private final JsonNode document;
    private int subschemas;

    SchemaFlattener(JsonNode document) {
        this.document = document;
    }

    /** Sets of plain assertions. A value is valid if it satisfies any of them. */
    List<ObjectNode> alternatives(JsonNode schema, int depth) {
        if (depth > Schemas.MAX_DEPTH) {
            throw new BadInputException("the schema is nested more than " + Schemas.MAX_DEPTH
                    + " deep, or a $ref leads straight back to itself");
        }
        ObjectNode own = Schemas.assertions(schema);
        List<List<ObjectNode>> conjuncts = new ArrayList<>();
        if (own.has("$ref")) {
            conjuncts.add(alternatives(target(own.get("$ref")), depth + 1));
        }
        Schemas.list(own, "allOf").forEach(part -> conjuncts.add(alternatives(part, depth + 1)));
        for (String keyword : List.of("anyOf", "oneOf")) {
            if (own.has(keyword)) {
                List<List<ObjectNode>> branches = Schemas.list(own, keyword).stream()
                        .map(part -> alternatives(part, depth + 1))
                        .toList();
                if (keyword.equals("oneOf")) {
                    requireExclusive(branches, own);
                }
                conjuncts.add(branches.stream().flatMap(List::stream).toList());
            }
        }
        spend(1);
        List<ObjectNode> flat = List.of(own.remove(List.of("$ref", "allOf", "anyOf", "oneOf")));
        for (List<ObjectNode> options : conjuncts) {
            spend((long) flat.size() * options.size());
            flat = flat.stream()
                    .flatMap(first -> options.stream().map(second -> Schemas.merge(first, second)))
                    .toList();
        }
        return flat;
    }

    private JsonNode target(JsonNode reference) {
        JsonNode target = Schemas.resolve(document, reference);
        if (target.isMissingNode()) {
            throw Schemas.unenforceable(
                    "$ref", "for " + FileErrors.quote(reference) + ", which is not inside the schema");
        }
        return target;
    }

    /** Where no value fits two branches, {@code oneOf} is {@code anyOf}. */
    private void requireExclusive(List<List<ObjectNode>> branches, ObjectNode around) {
        if (branches.stream().mapToInt(List::size).sum() > MAX_ONE_OF) {
            throw Schemas.unenforceable("oneOf", "with more than " + MAX_ONE_OF + " branches; use anyOf");
        }
        List<ObjectNode> earlier = new ArrayList<>();
        for (List<ObjectNode> branch : branches) {
            if (!branch.stream().allMatch(one -> earlier.stream().allMatch(other -> exclusive(one, other, around)))) {
                throw Schemas.unenforceable(
                        "oneOf",
                        "unless its branches differ in type, in value, or in the const of a required property; use anyOf");
            }
            earlier.addAll(branch);
        }
    }

    private boolean exclusive(ObjectNode first, ObjectNode second, ObjectNode around) {
        Set<String> common = new HashSet<>(Schemas.types(document, first));
        common.retainAll(Schemas.types(document, second));
        common.retainAll(Schemas.named(around.path("type")));
        if (common.isEmpty() || differInValue(first, second)) {
            return true;
        }
        return common.equals(Set.of("object"))
                && Stream.of(first, second, around)
                        .flatMap(schema -> schema.path("required").valueStream())
                        .map(JsonNode::asText)
                        .anyMatch(name -> differInValue(
                                first.path("properties").path(name),
                                second.path("properties").path(name)));
    }

    private static boolean differInValue(JsonNode first, JsonNode second) {
        Set<Object> values = values(first);
        Set<Object> others = values(second);
        return !values.isEmpty() && !others.isEmpty() && Collections.disjoint(values, others);
    }

    /** 1 and 1.0 are one value. */
    private static Set<Object> values(JsonNode schema) {
        return (schema.has("const")
                        ? Stream.of(schema.get("const"))
                        : schema.path("enum").valueStream())
                .map(value -> value.isNumber() ? (Object) value.doubleValue() : value)
                .collect(Collectors.toSet());
    }

    private void spend(long count) {
        if (subschemas + count > MAX_SUBSCHEMAS) {
            throw new BadInputException(
                    "the schema unfolds into more than " + MAX_SUBSCHEMAS + " subschemas; simplify it");
        }
        subschemas += (int) count;
    }
}
