package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.model.internal.text.BpeTokenizer;
import io.github.treewy.model.internal.text.ChatTemplate;
import io.github.treewy.model.internal.text.JinjaChatTemplate;
import io.github.treewy.model.internal.text.Tokenizer;
import java.lang.foreign.Arena;
import java.util.Collections;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Owns the mapping, and converts the weights and reads the text side when they are first asked for. */
final class OpenCheckpoint implements Checkpoint {
    private final String name;
    private final ModelConfig config;
    private final Supplier<ModelWeights> weights;
    private final Supplier<Outline> outline;
    private final Location place;
    private final boolean hasMtp;
    private final @Nullable MtpHead head;
    private final TextSource text;
    private final Arena arena;
    private final Supplier<Optional<BpeTokenizer>> tokenizer;
    private final Supplier<Optional<ChatTemplate>> chatTemplate;
    private final Supplier<Set<Integer>> stopTokens;

    OpenCheckpoint(ModelLocation location, ModelFiles files, Arena arena) {
        files.requireRunnable();
        WeightPlan<ModelWeights> plan = files.plan();
        ModelConfig declared = files.architecture().config();
        boolean ownMtp = plan.test(found -> found.mtp() != null);
        MtpHead paired = ownMtp ? null : location.openHead(declared).orElse(null);
        this.arena = arena;
        name = location.name();
        head = paired;
        hasMtp = ownMtp || paired != null;
        config = paired == null ? declared : declared.withMtp();
        text = files.text();
        weights = new Once<>(() -> paired == null ? plan.load(name, arena) : paired.attachTo(plan.load(name, arena)));
        outline = new Once<>(
                () -> new Outline(paired == null ? plan.outline() : paired.attachTo(plan.outline()), plan.pending()));
        place = new Location(
                location.path().toAbsolutePath().toString(),
                paired == null ? null : paired.file().toAbsolutePath().toString());
        tokenizer = new Once<>(text::tokenizer);
        stopTokens = new Once<>(() -> findStopTokens(text));
        chatTemplate = new Once<>(() -> readChatTemplate(text));
    }

    private Optional<ChatTemplate> readChatTemplate(TextSource text) {
        return tokenizer
                .get()
                .flatMap(found -> text.chatTemplate()
                        .map(source -> new JinjaChatTemplate(source, found, text.namedTokens(found), stopTokens())));
    }

    /** Published configs name only one of the two tokens that end Qwen's text. */
    private Set<Integer> findStopTokens(TextSource text) {
        Set<Integer> stops = new TreeSet<>(text.endTokens());
        tokenizer
                .get()
                .ifPresent(found -> Stream.of(
                                "<|endoftext|>",
                                "<|im_end|>",
                                text.namedTokens(found).getOrDefault("eos_token", ""))
                        .forEach(spelling -> found.addedToken(spelling).ifPresent(stops::add)));
        stops.removeIf(token -> token < 0 || token >= config.vocabulary());
        return Collections.unmodifiableSet(stops);
    }

    @Override
    public String name() {
        return name;
    }

    @Override
    public ModelConfig config() {
        return config;
    }

    @Override
    public ModelWeights weights() {
        return weights.get();
    }

    @Override
    public Outline outline() {
        return outline.get();
    }

    @Override
    public Optional<Location> location() {
        return Optional.of(place);
    }

    @Override
    public boolean hasMtp() {
        return hasMtp;
    }

    @Override
    public Optional<Tokenizer> tokenizer() {
        return tokenizer.get().map(Tokenizer.class::cast);
    }

    @Override
    public Optional<ChatTemplate> chatTemplate() {
        return chatTemplate.get();
    }

    @Override
    public Set<Integer> stopTokens() {
        return stopTokens.get();
    }

    @Override
    public SamplingDefaults samplingDefaults() {
        return text.samplingDefaults();
    }

    @Override
    public synchronized void close() {
        if (arena.scope().isAlive()) {
            try (head) {
                arena.close();
            }
        }
    }

    private static final class Once<T> implements Supplier<T> {
        private final Supplier<T> source;
        private @Nullable T value;

        Once(Supplier<T> source) {
            this.source = source;
        }

        @Override
        public synchronized T get() {
            if (value == null) {
                value = source.get();
            }
            return value;
        }
    }
}
