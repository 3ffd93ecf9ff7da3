package io.github.treewy;

import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.internal.engine.Engine;
import io.github.treewy.internal.engine.EngineLoop;
import io.github.treewy.internal.engine.RequestChecker;
import io.github.treewy.internal.engine.Sequence;
import io.github.treewy.internal.load.FreeMemory;
import io.github.treewy.internal.text.PromptEncoder;
import io.github.treewy.internal.verify.DraftVerifier;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * A model, ready to decode. Threads may share it: {@link #submit} batches their requests, and calls of {@code generate}
 * take turns. Unusable input of any kind throws {@link io.github.treewy.core.BadInputException}, and leaves the engine
 * usable.
 *
 * {@snippet :
 * try (TreeWy model = TreeWy.open(Path.of("hybrid-model/demo"))) {
 *     model.generate(Request.of("ROMEO:"), System.out::print);
 * }
 * }
 */
public final class TreeWy implements AutoCloseable {
    private final PretrainedModel model;
    private final boolean ownsModel;
    private final EngineOptions options;
    private final Backends.Choice choice;
    private final DraftVerifier verifier;
    private volatile @Nullable EngineLoop loop;
    private volatile boolean closed;

    private TreeWy(Backends.Choice choice, PretrainedModel model, boolean ownsModel, EngineOptions options) {
        this.model = model;
        this.ownsModel = ownsModel;
        this.options = options;
        this.choice = choice;
        verifier = new DraftVerifier(model.checkpoint(), options, choice);
    }

    /** Opens a Hugging Face folder or a GGUF file with the default options. */
    public static TreeWy open(Path model) {
        return open(model, EngineOptions.defaults());
    }

    /** Opens a Hugging Face folder or a GGUF file. Device memory is taken on first use. */
    public static TreeWy open(Path model, EngineOptions options) {
        return new TreeWy(Backends.choose(options.backend()), PretrainedModel.open(model), true, options);
    }

    /** The same for a path, or a name such as {@code Qwen/Qwen3.5-0.8B} in the local Hugging Face cache. */
    public static TreeWy open(String model, EngineOptions options) {
        return new TreeWy(Backends.choose(options.backend()), PretrainedModel.open(model), true, options);
    }

    /**
     * The same for a model that is open already, so that the options can depend on it. It stays the caller's to close.
     */
    public static TreeWy open(PretrainedModel model, EngineOptions options) {
        return new TreeWy(Backends.choose(options.backend()), model, false, options);
    }

    /**
     * The bytes that the options' device would have left with the model's weights on it: an upper bound for {@link
     * EngineOptions.Builder#memory}. Empty if the device does not say.
     */
    public static OptionalLong freeMemory(PretrainedModel model, EngineOptions options) {
        return FreeMemory.beside(model.checkpoint().outline().weights(), Backends.choose(options.backend()));
    }

    public Generation generate(Request request) {
        return generate(request, _ -> {});
    }

    /** Streams to a listener, which is called on this thread. */
    public Generation generate(Request request, GenerationListener listener) {
        return loopFor(List.of(request)).generate(List.of(request), listener).getFirst();
    }

    /** Runs requests in shared batches of up to {@link EngineOptions#maxSequences()}. Each gets what it would alone. */
    public List<Generation> generateAll(List<Request> requests) {
        return loopFor(requests).generate(requests, _ -> {});
    }

    /**
     * Queues a request and returns at once. It joins the running batch when there is room, and gets what it would
     * alone. The queue has no bound.
     *
     * @param listener is called between steps, on the thread that runs them for all requests, so it must not block
     * @return completes on that thread too. Cancelling it frees the request's memory before the next step, and {@link #close}
     *     cancels it
     */
    public CompletableFuture<Generation> submit(Request request, GenerationListener listener) {
        return prepare(request).submit(listener);
    }

    /** Tokenises and checks a request on this thread, without queueing it. */
    public PreparedRequest prepare(Request request) {
        EngineLoop shared = loop();
        RequestChecker.Checked checked = shared.engine().check(request);
        return new PreparedRequest() {
            @Override
            public int[] promptIds() {
                return checked.prompt().tokens().clone();
            }

            @Override
            public CompletableFuture<Generation> submit(GenerationListener listener) {
                requireOpen();
                Sequence sequence = shared.engine().prepare(checked, listener);
                shared.submit(sequence);
                return sequence.result();
            }
        };
    }

    /** One greedy round on your own draft. Parent -1 is the prompt's last token. */
    public synchronized Verification verify(Prompt prompt, Draft draft) {
        return verifier.verify(encode(prompt), draft);
    }

    /** The token ids that the model would read. */
    public int[] encode(Prompt prompt) {
        requireOpen();
        return model.encode(prompt);
    }

    /** The text of some token ids. */
    public String decode(int... tokens) {
        requireOpen();
        return model.decode(tokens);
    }

    /** The tokenizer, the chat template and the limits. */
    public PretrainedModel model() {
        return model;
    }

    /** Loads the engine, if no request has yet, and says what it made of the options. */
    public EngineInfo info() {
        return loop().engine().info();
    }

    /** A snapshot, which never waits for a step. It too loads the engine. */
    public EngineMetrics metrics() {
        return loop().engine().stats();
    }

    /**
     * What stopped the engine, such as a device that was lost. Every request then ends with this cause, and the only
     * remedy is to close this object and open another.
     */
    public Optional<Throwable> failure() {
        EngineLoop started = loop;
        return started == null ? Optional.empty() : started.engine().failure();
    }

    /** {@code cpu} or {@code tornado}. */
    public String backend() {
        return choice.backend().name();
    }

    /** The name of the processor or GPU. */
    public String device() {
        return choice.device().name();
    }

    /** Cancels submitted requests, frees the device and native memory, unmaps the weights and stops the threads. */
    @Override
    public void close() {
        EngineLoop started;
        synchronized (this) {
            started = loop;
            if (closed) {
                return;
            }
            if (started != null) {
                started.requireOutsideListener();
            }
            closed = true;
        }
        // In reverse: nothing runs when the verifier goes, and it goes before the weights that it shares.
        try (var _ = ownsModel ? model : null;
                var _ = started == null ? null : started.engine();
                verifier) {
            if (started != null) {
                started.close();
            }
        }
    }

    /** A prompt that cannot run is refused before the weights are loaded for it. */
    private EngineLoop loopFor(List<Request> requests) {
        if (loop == null) {
            requests.forEach(request -> PromptEncoder.requireFits(
                    PromptEncoder.encode(model.checkpoint(), request).tokens().length,
                    options.context().orElse(model.maxContext())));
        }
        return loop();
    }

    private EngineLoop loop() {
        requireOpen();
        EngineLoop started = loop;
        return started == null ? load() : started;
    }

    private synchronized EngineLoop load() {
        requireOpen();
        EngineLoop started = loop;
        if (started == null) {
            verifier.close(); // Its own copy of the weights goes before the engine's arrives.
            Engine engine = new Engine(model.checkpoint(), options, choice);
            verifier.shareWeightsOf(engine.target());
            started = new EngineLoop(engine);
            loop = started;
        }
        return started;
    }

    private void requireOpen() {
        if (closed) {
            throw new IllegalStateException("this TreeWy is closed");
        }
    }
}
