package io.github.treewy.app.internal.serve;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.Request;
import io.github.treewy.core.BadInputException;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** Reads {@code response_format}, or vLLM's names for it. */
final class FormatReader {
    private static final String FORMAT = "response_format";
    private static final String ANY_OBJECT = "{\"type\": \"object\"}";

    private FormatReader() {}

    /** The schema of the answer, if it is to be JSON. */
    static Optional<String> schema(Parameters body) {
        Parameters structured = body.object("structured_outputs");
        List<String> schemas = Stream.of(
                        format(body.object(FORMAT)), text(structured.get("json")), text(body.get("guided_json")))
                .flatMap(Optional::stream)
                .toList();
        structured.refuseRest(Unsupported.NONE);
        if (schemas.size() > 1) {
            throw ApiError.invalid(FORMAT, "give only one of response_format, structured_outputs and guided_json");
        }
        return schemas.stream().findFirst();
    }

    static Request constrain(Request request, String schema) {
        try {
            return request.withJsonSchema(schema);
        } catch (BadInputException e) {
            throw ApiError.invalid(FORMAT, String.valueOf(e.getMessage()));
        }
    }

    private static Optional<String> format(Parameters format) {
        if (format.json().isMissingNode()) {
            return Optional.empty();
        }
        Optional<String> schema = switch (format.text("type")) {
            case "text" -> Optional.empty();
            case "json_object" -> Optional.of(text(format.get("schema")).orElse(ANY_OBJECT));
            case "json_schema" -> {
                if (!format.has("json_schema")) {
                    throw format.invalid("json_schema", "an object with the schema");
                }
                Parameters described = format.object("json_schema");
                JsonNode inner = described.get("schema");
                described.refuseRest(Unsupported.IN_JSON_SCHEMA);
                yield Optional.of(text(inner).orElse(ANY_OBJECT));
            }
            default -> throw format.invalid("type", "text, json_object or json_schema");
        };
        format.refuseRest(Unsupported.NONE);
        return schema;
    }

    /** A schema may come as a string of JSON. */
    private static Optional<String> text(JsonNode schema) {
        return schema.isMissingNode()
                ? Optional.empty()
                : Optional.of(schema.isTextual() ? schema.textValue() : schema.toString());
    }
}
