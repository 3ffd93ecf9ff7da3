package io.github.treewy.app.internal.serve;

import com.fasterxml.jackson.databind.ObjectMapper;
import io.github.treewy.Conversation;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.StringJoiner;
import java.util.stream.Stream;

/** Reads a chat's messages, and what it tells the template. */
final class ChatReader {
    private static final ObjectMapper JSON = new ObjectMapper();
    private static final String THINKING = "enable_thinking";
    private static final String EFFORT = "reasoning_effort";
    private static final Set<String> EFFORTS = Set.of("none", "minimal", "low", "medium", "high", "xhigh", "max");

    private final Conversation prompt;
    private final boolean knowsReasoning;
    private final boolean showsReasoning;

    ChatReader(Parameters body) {
        List<Conversation.Turn> messages =
                body.objects("messages").stream().map(ChatReader::message).toList();
        if (messages.isEmpty()) {
            throw body.invalid("messages", "a list of at least one message");
        }
        Parameters template = body.object("chat_template_kwargs");
        Map<String, Object> variables = new HashMap<>();
        Parameters reasoning = body.object("reasoning");
        Optional<String> effort = effort(body, EFFORT).or(() -> effort(reasoning, "effort"));
        effort.ifPresent(level -> variables.put(EFFORT, level));
        template.json().forEachEntry((name, value) -> {
            if (!name.equals(THINKING) && !value.isNull()) {
                variables.put(name, JSON.convertValue(value, Object.class));
            }
        });
        Optional<Boolean> switched = Stream.of(
                        body.flag(THINKING),
                        body.flag("think"),
                        reasoning.flag("enabled"),
                        thinkingType(body),
                        effort.map(level -> !level.equals("none")))
                .flatMap(Optional::stream)
                .findFirst();
        Optional<Boolean> included = body.flag("include_reasoning");
        showsReasoning = !reasoning.flag("exclude").orElse(false) && included.orElse(true);
        reasoning.refuseRest(Unsupported.IN_REASONING);
        Boolean thinking = template.flag(THINKING).or(() -> switched).orElse(null);
        prompt = new Conversation(messages, thinking, ToolReader.tools(body), variables, ending(body));
        knowsReasoning = switched.isPresent()
                || included.isPresent()
                || body.has("reasoning")
                || messages.stream()
                        .anyMatch(turn -> turn.reasoning() != null
                                || !turn.toolCalls().isEmpty()
                                || turn.role().equals("tool"));
    }

    Conversation prompt() {
        return prompt;
    }

    /** Whether the request shows that its client expects thoughts apart from the content. */
    boolean knowsReasoning() {
        return knowsReasoning;
    }

    boolean showsReasoning() {
        return showsReasoning;
    }

    private static Optional<String> effort(Parameters holder, String key) {
        Optional<String> effort = holder.optionalText(key);
        if (effort.isPresent() && !EFFORTS.contains(effort.get())) {
            throw holder.invalid(key, "none, minimal, low, medium, high, xhigh or max");
        }
        return effort;
    }

    private static Optional<Boolean> thinkingType(Parameters body) {
        if (!body.get("thinking").isObject()) {
            return body.flag("thinking");
        }
        Parameters thinking = body.object("thinking");
        boolean on = switch (thinking.text("type")) {
            case "enabled", "adaptive" -> true;
            case "disabled" -> false;
            default -> throw thinking.invalid("type", "enabled or disabled");
        };
        thinking.refuseRest(Unsupported.NONE);
        return Optional.of(on);
    }

    private static Conversation.Ending ending(Parameters body) {
        boolean continued = body.flag("continue_final_message").orElse(false);
        boolean opened = body.flag("add_generation_prompt").orElse(!continued);
        if (continued && opened) {
            throw body.invalid("add_generation_prompt", "false with continue_final_message");
        }
        return continued
                ? Conversation.Ending.CONTINUE
                : opened ? Conversation.Ending.NEW_TURN : Conversation.Ending.CLOSED;
    }

    private static Conversation.Turn message(Parameters message) {
        String role = switch (message.text("role")) {
            case "system", "developer" -> "system";
            case "user", "assistant", "tool" -> message.text("role");
            default -> throw message.invalid("role", "system, developer, user, assistant or tool");
        };
        boolean assistant = role.equals("assistant");
        List<String> thoughts = new ArrayList<>();
        if (assistant) {
            Stream.of("reasoning_content", "reasoning", "thinking")
                    .map(message::optionalText)
                    .toList()
                    .forEach(given -> given.ifPresent(thoughts::add));
        }
        String content = assistant && !message.has("content") ? "" : content(message, thoughts);
        Conversation.Turn turn = new Conversation.Turn(
                role,
                content,
                thoughts.isEmpty() ? null : thoughts.getFirst(),
                assistant ? ToolReader.calls(message) : List.of(),
                message.optionalText("tool_call_id").orElse(null));
        message.refuseRest(Unsupported.IN_MESSAGE);
        return turn;
    }

    /** Parts of text are joined by a newline. */
    private static String content(Parameters message, List<String> thoughts) {
        if (!message.get("content").isArray()) {
            return message.text("content");
        }
        StringJoiner text = new StringJoiner("\n");
        for (Parameters part : message.objects("content")) {
            switch (part.text("type")) {
                case "text" -> text.add(part.text("text"));
                case "refusal" -> text.add(part.text("refusal"));
                case "thinking" -> thoughts.add(part.text("thinking"));
                case "reasoning" -> thoughts.add(part.text("text"));
                default -> throw part.invalid("type", "text; other content is not supported");
            }
            part.refuseRest(Unsupported.IN_PART);
        }
        return text.toString();
    }
}
