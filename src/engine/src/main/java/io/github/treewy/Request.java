package io.github.treewy;

import io.github.treewy.core.BadInputException;
import io.github.treewy.internal.grammar.AnswerGrammar;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Set;
import java.util.function.Consumer;

/** A prompt and how to continue it. Immutable: each {@code with} method returns a changed copy. */
public final class Request {
    private static final int MAX_TOP_LOGPROBS = 20;

    /** Changed only before a request holds it. */
    private static final class Settings {
        Optional<Conversation> conversation = Optional.empty();
        int maxTokens = 256;
        int minTokens;
        Sampling sampling = Sampling.greedy();
        List<String> stopStrings = List.of();
        Set<Integer> stopTokens = Set.of();
        boolean ignoresStopTokens;
        boolean separatesReasoning;
        Optional<String> jsonSchema = Optional.empty();
        ToolChoice toolChoice = ToolChoice.AUTO;
        OptionalInt logprobs = OptionalInt.empty();
        boolean scoresPrompt;

        Settings copy() {
            Settings copy = new Settings();
            copy.conversation = conversation;
            copy.maxTokens = maxTokens;
            copy.minTokens = minTokens;
            copy.sampling = sampling;
            copy.stopStrings = stopStrings;
            copy.stopTokens = stopTokens;
            copy.ignoresStopTokens = ignoresStopTokens;
            copy.separatesReasoning = separatesReasoning;
            copy.jsonSchema = jsonSchema;
            copy.toolChoice = toolChoice;
            copy.logprobs = logprobs;
            copy.scoresPrompt = scoresPrompt;
            return copy;
        }
    }

    private final Prompt prompt;
    private final Settings settings;

    private Request(Prompt prompt, Settings settings) {
        this.prompt = prompt;
        this.settings = settings;
    }

    private Request with(Consumer<Settings> change) {
        Settings copy = settings.copy();
        change.accept(copy);
        return new Request(prompt, copy);
    }

    /** Up to 256 greedy tokens. */
    public static Request of(Prompt prompt) {
        return prompt instanceof Prompt.Chat chat ? of(Conversation.of(chat)) : new Request(prompt, new Settings());
    }

    /** The same for a conversation. Its {@link #prompt()} holds only the turns' roles and contents. */
    public static Request of(Conversation conversation) {
        return new Request(conversation.plain(), new Settings())
                .with(next -> next.conversation = Optional.of(conversation));
    }

    /** Short for {@code of(Prompt.text(text))}. */
    public static Request of(String text) {
        return of(Prompt.text(text));
    }

    /** The most new tokens. A generation also ends where the context does. */
    public Request withMaxTokens(int maxTokens) {
        if (maxTokens < 1) {
            throw new BadInputException("max tokens must be 1 or more, not " + maxTokens);
        }
        return with(next -> next.maxTokens = maxTokens);
    }

    /** No stop token is drawn before so many new tokens. */
    public Request withMinTokens(int minTokens) {
        return with(next -> next.minTokens = Math.max(0, minTokens));
    }

    public Request withSampling(Sampling sampling) {
        return with(next -> next.sampling = sampling);
    }

    /** The text ends before the first of these. */
    public Request withStopStrings(List<String> stopStrings) {
        if (stopStrings.stream().anyMatch(String::isEmpty)) {
            throw new BadInputException("a stop string cannot be empty");
        }
        return with(next -> next.stopStrings = List.copyOf(stopStrings));
    }

    /** Tokens that end the generation, beside the model's own. */
    public Request withStopTokens(Set<Integer> stopTokens) {
        return with(next -> next.stopTokens = Set.copyOf(stopTokens));
    }

    /** Whether to go on past the model's end-of-text tokens, as a benchmark must. */
    public Request withStopTokensIgnored(boolean ignoresStopTokens) {
        return with(next -> next.ignoresStopTokens = ignoresStopTokens);
    }

    /**
     * Whether thoughts go to {@link Generation#reasoning()}, where no stop string applies, and not to the text. With
     * tools or a schema they always do.
     */
    public Request withReasoningSeparated(boolean separatesReasoning) {
        return with(next -> next.separatesReasoning = separatesReasoning);
    }

    /**
     * The text will be JSON that is valid under this schema, unless a limit or a stop string cuts it short. A keyword that
     * cannot be enforced is refused here, by name.
     */
    public Request withJsonSchema(String jsonSchema) {
        AnswerGrammar.requireEnforceable(jsonSchema);
        return with(next -> next.jsonSchema = Optional.of(jsonSchema));
    }

    public Request withToolChoice(ToolChoice toolChoice) {
        return with(next -> next.toolChoice = toolChoice);
    }

    /**
     * Asks for {@link Generation#logprobs()}.
     *
     * @param top how many of the likeliest tokens come with each, up to 20
     * @param scoresPrompt whether the prompt's tokens get them too; the prefix cache then supplies none of it
     */
    public Request withLogprobs(int top, boolean scoresPrompt) {
        if (top < 0 || top > MAX_TOP_LOGPROBS) {
            throw new BadInputException(
                    "the top log-probabilities must be from 0 to " + MAX_TOP_LOGPROBS + ", not " + top);
        }
        return with(next -> {
            next.logprobs = OptionalInt.of(top);
            next.scoresPrompt = scoresPrompt;
        });
    }

    public Prompt prompt() {
        return prompt;
    }

    /** The whole of a chat; empty for other prompts. */
    public Optional<Conversation> conversation() {
        return settings.conversation;
    }

    public int maxTokens() {
        return settings.maxTokens;
    }

    public int minTokens() {
        return settings.minTokens;
    }

    public Sampling sampling() {
        return settings.sampling;
    }

    public List<String> stopStrings() {
        return settings.stopStrings;
    }

    public Set<Integer> stopTokens() {
        return settings.stopTokens;
    }

    public boolean ignoresStopTokens() {
        return settings.ignoresStopTokens;
    }

    public boolean separatesReasoning() {
        return settings.separatesReasoning;
    }

    public Optional<String> jsonSchema() {
        return settings.jsonSchema;
    }

    public ToolChoice toolChoice() {
        return settings.toolChoice;
    }

    public OptionalInt logprobs() {
        return settings.logprobs;
    }

    public boolean scoresPrompt() {
        return settings.scoresPrompt;
    }
}
