package io.github.treewy.internal.grammar;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import io.github.treewy.Conversation;
import io.github.treewy.Request;
import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.io.FileErrors;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * A tool of a chat.
 *
 * @param json all of it, as the template shows it
 * @param parameters the schema of its arguments
 */
public record ToolDefinition(JsonNode json, String name, JsonNode parameters, boolean strict) {
    private static final int MAX_TOOLS = 512;

    /** A name stands between tags and quotes. */
    private static final Pattern NAME = Pattern.compile("[^\\s<>\"\\\\]{1,128}");

    public static List<ToolDefinition> of(Request request) {
        return of(request.conversation().map(Conversation::tools).orElse(List.of()));
    }

    public static List<ToolDefinition> of(List<String> texts) {
        if (texts.size() > MAX_TOOLS) {
            throw new BadInputException("the chat has " + texts.size() + " tools, past the limit of " + MAX_TOOLS);
        }
        return texts.stream().map(ToolDefinition::parse).toList();
    }

    private static ToolDefinition parse(String text) {
        JsonNode json = Schemas.parse(text, "a tool");
        JsonNode function = json.has("function") ? json.get("function") : json;
        JsonNode name = function.path("name");
        if (!name.isTextual() || !NAME.matcher(name.textValue()).matches()) {
            throw new BadInputException(
                    "a tool's name must be 1 to 128 characters, with no space, quote or angle bracket: "
                            + FileErrors.quote(function));
        }
        JsonNode parameters = function.hasNonNull("parameters")
                ? function.get("parameters")
                : JsonNodeFactory.instance.objectNode().set("properties", JsonNodeFactory.instance.objectNode());
        return new ToolDefinition(
                json, name.textValue(), parameters, function.path("strict").asBoolean());
    }

    /** The types that an argument may have. One that the schema does not know is a string. */
    public Set<String> typesOf(String key) {
        JsonNode root = parameters.has("$ref") ? Schemas.resolve(parameters, parameters.get("$ref")) : parameters;
        Stream<JsonNode> branches = Stream.of("allOf", "anyOf", "oneOf")
                .flatMap(keyword -> root.path(keyword).valueStream())
                .map(branch -> branch.has("$ref") ? Schemas.resolve(parameters, branch.get("$ref")) : branch);
        Set<String> types = Stream.concat(Stream.of(root), branches)
                .map(schema -> schema.path("properties").has(key)
                        ? schema.get("properties").get(key)
                        : schema.path("additionalProperties"))
                .filter(JsonNode::isObject)
                .flatMap(schema -> Schemas.types(parameters, schema).stream())
                .collect(Collectors.toSet());
        return types.isEmpty() ? Set.of("string") : types;
    }
}
