package io.github.treewy.tests.engine;

import io.github.treewy.ChatMessage;
import io.github.treewy.Prompt;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import io.github.treewy.model.internal.checkpoint.ModelWeights;
import io.github.treewy.model.internal.text.ChatTemplate;
import io.github.treewy.model.internal.text.Tokenizer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;

/** A tiny checkpoint with text of the plainest kind, "7 12 3 ", a template that joins messages, and chosen parts. */
record Altered(Checkpoint base, ModelConfig config, ModelWeights weights, Set<Integer> stopTokens)
        implements Checkpoint, Tokenizer, ChatTemplate {
    static Altered of(Checkpoint base, Set<Integer> stopTokens) {
        return new Altered(base, base.config(), base.weights(), stopTokens);
    }

    /** Only the first tokens of the vocabulary, so that random drafters and the target often agree. */
    Altered withVocabulary(int size) {
        return new Altered(
                base,
                new ModelConfig(
                        size,
                        config.hidden(),
                        config.deltaLayers(),
                        config.attentionLayers(),
                        config.delta(),
                        config.convolutionWidth(),
                        config.attention(),
                        config.eps(),
                        config.maxPositions(),
                        config.declaresMtp()),
                new ModelWeights(
                        weights.embedding().slice(0, size),
                        weights.blocks(),
                        weights.finalNorm(),
                        weights.head().slice(0, size),
                        weights.mtp()),
                stopTokens);
    }

    Altered withWeights(ModelWeights other) {
        return new Altered(base, config, other, stopTokens);
    }

    static String spell(int... tokens) {
        return Arrays.stream(tokens).mapToObj(token -> token + " ").collect(Collectors.joining());
    }

    static Prompt chat(int[]... messages) {
        return Prompt.chat(
                Arrays.stream(messages).map(ids -> ChatMessage.user(spell(ids))).toArray(ChatMessage[]::new));
    }

    @Override
    public int[] encode(String text) {
        return Arrays.stream(text.strip().split(" ", -1))
                .mapToInt(Integer::parseInt)
                .toArray();
    }

    @Override
    public byte[] bytes(int token) {
        return spell(token).getBytes(StandardCharsets.UTF_8);
    }

    @Override
    public Set<Integer> specialTokens() {
        return Set.of();
    }

    @Override
    public int size() {
        return config.vocabulary();
    }

    @Override
    public Rendered render(Conversation conversation) {
        List<Message> messages = conversation.messages();
        int[] ends = messages.stream()
                .mapToInt(message -> encode(message.content()).length)
                .toArray();
        Arrays.parallelPrefix(ends, Integer::sum);
        return new Rendered(encode(messages.stream().map(Message::content).collect(Collectors.joining())), ends);
    }

    @Override
    public String name() {
        return base.name();
    }

    @Override
    public Optional<Tokenizer> tokenizer() {
        return Optional.of(this);
    }

    @Override
    public Optional<ChatTemplate> chatTemplate() {
        return Optional.of(this);
    }

    @Override
    public void close() {
        base.close();
    }
}
