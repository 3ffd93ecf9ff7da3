package io.github.treewy.model.internal.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.jinja.JinjaTemplate;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** A checkpoint's Jinja template, given the variables that transformers' {@code apply_chat_template} gives it. */
public final class JinjaChatTemplate implements ChatTemplate {
    /** Where a boundary costs a rendering, only the first message and this many of the last get one. */
    private static final int RECENT_MESSAGES = 4;

    /** Marks the end of a message that is to be continued. */
    private static final String CUT = "THE_PROMPT_ENDS_HERE";

    private final String source;
    private final JinjaTemplate template;
    private final BpeTokenizer tokenizer;
    private final Map<String, String> namedTokens;
    private final Set<Integer> stopTokens;

    /** {@code namedTokens} are {@code eos_token} and its kin. */
    public JinjaChatTemplate(
            String source, BpeTokenizer tokenizer, Map<String, String> namedTokens, Set<Integer> stopTokens) {
        this.source = source;
        this.tokenizer = tokenizer;
        this.namedTokens = Map.copyOf(namedTokens);
        this.stopTokens = Set.copyOf(stopTokens);
        template = new JinjaTemplate(source);
    }

    @Override
    public Rendered render(Conversation conversation) {
        if (conversation.messages().isEmpty()) {
            throw new BadInputException("a chat needs at least one message");
        }
        ControlMask mask = maskFor(conversation);
        String text = layOut(conversation, mask);
        int[] tokens = tokenizer.encode(text, mask::restore);
        int[] turnEnds = turnEnds(tokens);
        return new Rendered(
                tokens,
                turnEnds.length > 0 ? turnEnds : prefixEnds(conversation, mask, tokens),
                thinking(conversation, text));
    }

    @Override
    public ToolSyntax toolSyntax() {
        return source.contains("<function=")
                ? ToolSyntax.XML
                : source.contains("<tool_call>") ? ToolSyntax.JSON : ToolSyntax.NONE;
    }

    private ControlMask maskFor(Conversation conversation) {
        List<Object> values = new ArrayList<>(List.of(source, namedTokens, conversation.variables()));
        conversation.messages().forEach(turn -> values.add(List.of(turn.role(), turn.content(), turn.fields())));
        return new ControlMask(tokenizer.added(), values.toString());
    }

    private String layOut(Conversation conversation, ControlMask mask) {
        List<Object> turns = new ArrayList<>();
        for (Message message : conversation.messages()) {
            boolean continued = conversation.continueFinalMessage()
                    && turns.size() == conversation.messages().size() - 1;
            Map<String, Object> turn = new LinkedHashMap<>();
            turn.put("role", message.role());
            turn.put("content", message.content() + (continued ? CUT + " " : ""));
            turn.putAll(message.fields());
            turns.add(turn);
        }
        Map<String, @Nullable Object> variables = new HashMap<>();
        conversation.variables().forEach((name, value) -> variables.put(name, mask.hideAll(value)));
        variables.putAll(namedTokens);
        variables.put("messages", mask.hideAll(turns));
        variables.put("add_generation_prompt", conversation.addGenerationPrompt());
        String text = template.render(variables);
        return conversation.continueFinalMessage() ? beforeCut(text) : text;
    }

    /** A template that trims the space after the mark would have trimmed the message's own. */
    private static String beforeCut(String text) {
        int cut = text.lastIndexOf(CUT);
        if (cut < 0) {
            throw new BadInputException(
                    "the model's chat template leaves out the last message, so it cannot be continued");
        }
        return text.startsWith(" ", cut + CUT.length())
                ? text.substring(0, cut)
                : text.substring(0, cut).stripTrailing();
    }

    private Thinking thinking(Conversation conversation, String text) {
        if (conversation.continueFinalMessage()) {
            String begun = conversation.messages().getLast().content();
            return begun.lastIndexOf("<think>") > begun.lastIndexOf("</think>") ? Thinking.OPEN : Thinking.NONE;
        }
        String end = text.stripTrailing();
        if (!conversation.addGenerationPrompt() || end.endsWith("</think>") || !source.contains("<think>")) {
            return Thinking.NONE;
        }
        return end.endsWith("<think>") ? Thinking.OPEN : Thinking.POSSIBLE;
    }

    /** Where a template ends turns with a stop token: after each, and the line end that follows it. */
    private int[] turnEnds(int[] tokens) {
        return IntStream.range(0, tokens.length)
                .filter(i -> stopTokens.contains(tokens[i]) && tokenizer.added().withId(tokens[i]) != null)
                .map(i -> i + 1 < tokens.length && isLineEnd(tokens[i + 1]) ? i + 2 : i + 1)
                .distinct()
                .toArray();
    }

    private boolean isLineEnd(int token) {
        return new String(tokenizer.bytes(token), UTF_8).equals("\n");
    }

    /** For other templates: how many tokens the first few messages, laid out alone, share with the whole. */
    private int[] prefixEnds(Conversation conversation, ControlMask mask, int[] tokens) {
        List<Message> messages = conversation.messages();
        return IntStream.rangeClosed(1, messages.size())
                .filter(count -> count == 1 || count > messages.size() - RECENT_MESSAGES)
                .mapToObj(count -> new Conversation(messages.subList(0, count), conversation.variables(), false, false))
                .mapToInt(start -> sharedTokens(start, mask, tokens))
                .filter(shared -> shared > 0)
                .sorted()
                .distinct()
                .toArray();
    }

    private int sharedTokens(Conversation start, ControlMask mask, int[] tokens) {
        try {
            int mismatch = Arrays.mismatch(tokenizer.encode(layOut(start, mask), mask::restore), tokens);
            return mismatch < 0 ? tokens.length : mismatch;
        } catch (BadInputException _) {
            return 0; // A template may refuse part of a chat, such as a system message alone.
        }
    }
}
