package io.github.treewy.app.internal.serve;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.ToolCall;
import io.github.treewy.ToolChoice;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;

/** Reads a chat's tools, the choice among them, and the calls in its history. */
final class ToolReader {
    private static final String CHOICE = "tool_choice";

    private ToolReader() {}

    /** Each as the client wrote it, which is how the model is shown it. */
    static List<String> tools(Parameters body) {
        return body.objects("tools").stream()
                .map(tool -> {
                    nameOf(tool);
                    return tool.json().toString();
                })
                .toList();
    }

    static ToolChoice choice(Parameters body) {
        boolean parallel = body.flag("parallel_tool_calls").orElse(true);
        if (!body.get(CHOICE).isObject()) {
            return new ToolChoice(mode(body, CHOICE), Set.of(), parallel);
        }
        Parameters choice = body.object(CHOICE);
        if (!choice.has("allowed_tools")) {
            return new ToolChoice(ToolChoice.Mode.REQUIRED, Set.of(nameOf(choice)), false);
        }
        Parameters allowed = choice.object("allowed_tools");
        Set<String> names =
                allowed.objects("tools").stream().map(ToolReader::nameOf).collect(Collectors.toSet());
        if (names.isEmpty()) {
            throw allowed.invalid("tools", "a list of at least one tool");
        }
        return new ToolChoice(mode(allowed, "mode"), names, parallel);
    }

    /** Clients send a call back with whatever they added to it, none of which the model reads. */
    static List<ToolCall> calls(Parameters message) {
        List<ToolCall> calls = new ArrayList<>();
        for (Parameters call : message.objects("tool_calls")) {
            JsonNode arguments = call.object("function").get("arguments");
            calls.add(new ToolCall(
                    call.optionalText("id").orElse(""),
                    nameOf(call),
                    arguments.isTextual() ? arguments.textValue() : arguments.toString()));
        }
        return calls;
    }

    private static ToolChoice.Mode mode(Parameters holder, String key) {
        return switch (holder.optionalText(key).orElse("auto")) {
            case "none" -> ToolChoice.Mode.NONE;
            case "auto" -> ToolChoice.Mode.AUTO;
            case "required", "any" -> ToolChoice.Mode.REQUIRED;
            default -> throw holder.invalid(key, "none, auto, required or a function");
        };
    }

    private static String nameOf(Parameters tool) {
        if (!tool.optionalText("type").orElse("function").equals("function")) {
            throw tool.invalid("type", "function; other tools are not supported");
        }
        return tool.object("function").text("name");
    }
}
