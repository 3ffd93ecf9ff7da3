package io.github.treewy.internal.text;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.Conversation;
import io.github.treewy.ToolCall;
import io.github.treewy.core.BadInputException;
import io.github.treewy.internal.grammar.Marks;
import io.github.treewy.internal.grammar.ToolDefinition;
import io.github.treewy.model.internal.io.FileErrors;
import io.github.treewy.model.internal.jinja.PythonValues;
import io.github.treewy.model.internal.text.ChatTemplate;
import io.github.treewy.model.internal.text.ChatTemplate.Message;
import io.github.treewy.model.internal.text.ChatTemplate.Rendered;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Hands a chat to a template in the form that transformers would, and adapts what the template cannot take. */
final class ChatRenderer {
    private static final String SYSTEM = "system";
    private static final String HOW_TO_CALL = "To use one of the tools below, answer with " + Marks.CALL
            + "{\"name\": NAME, \"arguments\": OBJECT}" + Marks.CALL_END + ".";

    private ChatRenderer() {}

    static Rendered render(ChatTemplate template, Conversation chat) {
        List<Object> tools = ToolDefinition.of(chat.tools()).stream()
                .map(tool -> JsonValues.plain(tool.json()))
                .toList();
        Map<String, Object> variables = new HashMap<>(chat.variables());
        if (chat.thinking() != null) {
            variables.put("enable_thinking", chat.thinking());
        }
        boolean knowsTools = template.toolSyntax() != ChatTemplate.ToolSyntax.NONE;
        List<Message> messages = new ArrayList<>();
        chat.turns().forEach(message -> messages.add(turn(message, knowsTools)));
        if (!tools.isEmpty() && knowsTools) {
            variables.put("tools", tools);
        } else if (!tools.isEmpty()) {
            messages.addFirst(new Message(
                    SYSTEM,
                    tools.stream().map(PythonValues::json).collect(Collectors.joining("\n", HOW_TO_CALL + "\n", ""))));
        }
        Function<List<Message>, Rendered> layOut = turns -> template.render(new ChatTemplate.Conversation(
                turns,
                variables,
                chat.ending() == Conversation.Ending.NEW_TURN,
                chat.ending() == Conversation.Ending.CONTINUE));
        try {
            return layOut.apply(messages);
        } catch (BadInputException refusal) {
            if (messages.stream().skip(1).noneMatch(ChatRenderer::isSystem)) {
                throw refusal;
            }
            return layOut.apply(withOneSystemMessage(messages));
        }
    }

    private static boolean isSystem(Message message) {
        return message.role().equals(SYSTEM);
    }

    /** Qwen3.5's template takes a system message only as the first. */
    private static List<Message> withOneSystemMessage(List<Message> messages) {
        String joined = messages.stream()
                .filter(ChatRenderer::isSystem)
                .map(Message::content)
                .collect(Collectors.joining("\n\n"));
        return Stream.concat(
                        Stream.of(new Message(SYSTEM, joined)),
                        messages.stream().filter(message -> !isSystem(message)))
                .toList();
    }

    /** A template that knows no tools would drop the calls, so there they are spelled out in the content. */
    private static Message turn(Conversation.Turn message, boolean knowsTools) {
        Map<String, Object> fields = new LinkedHashMap<>();
        if (message.reasoning() != null) {
            fields.put("reasoning_content", message.reasoning());
        }
        if (message.toolCallId() != null) {
            fields.put("tool_call_id", message.toolCallId());
        }
        StringBuilder content = new StringBuilder(message.content());
        List<Object> calls = new ArrayList<>();
        for (ToolCall call : message.toolCalls()) {
            Map<String, Object> function = function(call);
            if (knowsTools) {
                calls.add(new TreeMap<>(Map.of("id", call.id(), "type", "function", "function", function)));
                fields.put("tool_calls", calls);
            } else {
                content.append(Marks.CALL).append(PythonValues.json(function)).append(Marks.CALL_END);
            }
        }
        return new Message(message.role(), content.toString(), fields);
    }

    private static Map<String, Object> function(ToolCall call) {
        JsonNode arguments = JsonValues.parse(call.arguments().isBlank() ? "{}" : call.arguments());
        if (!arguments.isObject()) {
            throw new BadInputException("the arguments of the call of '" + FileErrors.quote(call.name())
                    + "' in the history must be a JSON object, not " + FileErrors.quote(call.arguments()));
        }
        Map<String, Object> function = new LinkedHashMap<>();
        function.put("name", call.name());
        function.put("arguments", JsonValues.plain(arguments));
        return function;
    }
}
