package io.github.treewy.app.internal.serve;

import io.github.treewy.EngineOptions;
import io.github.treewy.PretrainedModel;
import io.github.treewy.TreeWy;
import io.github.treewy.app.internal.cli.ByteSize;
import io.github.treewy.app.internal.cli.Console;
import io.github.treewy.app.internal.cli.EngineFlags;
import io.github.treewy.app.internal.cli.ModelFlag;
import io.github.treewy.app.internal.report.Figures;
import io.github.treewy.core.BadInputException;
import java.io.IOException;
import java.net.Inet6Address;
import java.net.InetSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.time.Duration;
import java.util.OptionalLong;
import java.util.concurrent.Callable;
import java.util.function.LongToIntFunction;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code treewy serve}. */
@Command(
        name = "serve",
        description = "Serve OpenAI's completions and chat completions over HTTP, with continuous batching.",
        footer = {
            "  treewy serve --port 8000 --memory 2GiB",
            "  TREEWY_API_KEY=secret treewy serve --model Qwen/Qwen3.5-0.8B --host 0.0.0.0",
            "  curl 127.0.0.1:8000/v1/completions -d '{\"prompt\": \"ROMEO:\", \"max_tokens\": 64}'"
        })
public final class ServeCommand implements Callable<Integer> {
    private static final String KEY_VARIABLE = "TREEWY_API_KEY";

    private static final Duration HEALTH_CHECK = Duration.ofMillis(200);
    private static final int FAILED_SECONDS = 5;

    @Mixin
    private final ModelFlag model = new ModelFlag();

    @Option(names = "--host", paramLabel = "HOST", description = "The address to listen on. Default: ${DEFAULT-VALUE}.")
    private String host = "127.0.0.1";

    @Option(names = "--port", paramLabel = "N", description = "0 picks a free one. Default: ${DEFAULT-VALUE}.")
    private int port = 8000;

    @Option(
            names = "--memory",
            paramLabel = "SIZE",
            description =
                    "For states and KV, not weights. Default: what the context needs, from 2GiB up to three quarters of the free memory.")
    private @Nullable ByteSize memory;

    @Option(
            names = "--max-sequences",
            paramLabel = "N",
            description = "The most that run at once, memory allowing. Default: ${DEFAULT-VALUE}.")
    private int maxSequences = 64;

    @Option(
            names = "--max-queue",
            paramLabel = "N",
            description = "How many more are taken before a 429. Default: ${DEFAULT-VALUE}.")
    private int maxQueue = 256;

    @Option(names = "--max-body", paramLabel = "SIZE", description = "The largest request body. Default: 4MiB.")
    private ByteSize maxBody = ByteSize.parse("4MiB");

    @Option(
            names = "--drain-timeout",
            paramLabel = "SECONDS",
            description = "How long requests may go on after SIGTERM. Default: ${DEFAULT-VALUE}.")
    private int drainSeconds = 30;

    @Option(
            names = "--api-key",
            paramLabel = "KEY",
            description = "Require this bearer token, except on /health. Default: the variable " + KEY_VARIABLE + ".")
    private @Nullable String apiKey;

    @Option(
            names = "--served-model-name",
            paramLabel = "NAME",
            description = "The model's id in the API. Default: the checkpoint's name.")
    private @Nullable String servedName;

    @Option(names = "--no-prefix-cache", description = "Prefill every prompt from its start.")
    private boolean noPrefixCache;

    @Mixin
    private final DefaultFlags defaultFlags = new DefaultFlags();

    @Mixin
    private final EngineFlags engineFlags = new EngineFlags();

    @Mixin
    private final Console console = new Console();

    /** What the default pool was sized from. */
    private OptionalLong freeMemory = OptionalLong.empty();

    /** What {@code --json} prints once the server is ready. */
    private record Ready(String url, String model, int context, int maxSequences, long poolBytes) {}

    @Override
    public Integer call() throws IOException {
        requireWithin("--port", port, 0, 65_535);
        requireWithin("--max-queue", maxQueue, 0, 1 << 20);
        requireWithin("--max-body", maxBody.bytes(), 1, 1 << 30);
        requireWithin("--drain-timeout", drainSeconds, 0, 86_400);
        String secret = apiKey == null ? System.getenv(KEY_VARIABLE) : apiKey;
        ApiKey key = secret == null ? null : new ApiKey(secret);
        EngineOptions.Builder options =
                engineFlags.builder().maxSequences(maxSequences).prefixCache(!noPrefixCache);
        try (ServerSocketChannel socket = Server.bind(host, port);
                PretrainedModel pretrained = model.open();
                TreeWy engine = TreeWy.open(pretrained, withMemory(options, pretrained))) {
            // A damaged tokenizer should stop the start, not fail each request.
            pretrained.hasTokenizer();
            Call.Defaults defaults = defaultFlags.defaults(pretrained);
            int running = engine.info().maxSequences();
            Server.Settings settings = new Server.Settings(
                    servedName == null ? pretrained.name() : servedName,
                    key,
                    running + maxQueue,
                    (int) maxBody.bytes(),
                    Duration.ofSeconds(drainSeconds),
                    defaults);
            try (Termination termination = new Termination()) {
                try (var _ = new Server(engine, settings, socket)) {
                    announce(engine, settings, (InetSocketAddress) socket.getLocalAddress(), running);
                    awaitEnd(termination, engine);
                }
                switch (engine.failure().orElse(null)) {
                    case null -> {}
                    case BadInputException device -> throw device;
                    case Throwable fault -> throw new IllegalStateException("the engine has failed", fault);
                }
                termination.drained();
            }
        }
        return 0;
    }

    /** A failed engine cannot recover, so the server says why for a while, and exits for its supervisor to restart. */
    private void awaitEnd(Termination termination, TreeWy engine) {
        while (engine.failure().isEmpty()) {
            if (termination.await(HEALTH_CHECK)) {
                console.err().println("Draining");
                return;
            }
        }
        termination.await(Duration.ofSeconds(Math.min(drainSeconds, FAILED_SECONDS)));
    }

    private EngineOptions withMemory(EngineOptions.Builder options, PretrainedModel pretrained) {
        EngineOptions given = options.build();
        LongToIntFunction contextWithin = bytes -> pretrained.contextWithin(bytes, given);
        if (memory == null) {
            freeMemory = TreeWy.freeMemory(pretrained, given);
        }
        long bytes = memory == null
                ? PoolSize.bytes(freeMemory, given.context().orElse(pretrained.maxContext()), contextWithin)
                : memory.bytes();
        if (given.context().isEmpty()) {
            PoolSize.context(bytes, pretrained.maxContext(), contextWithin).ifPresent(options::context);
        }
        return options.memory(bytes).build();
    }

    private void announce(TreeWy engine, Server.Settings settings, InetSocketAddress address, int running) {
        String ip = address.getAddress().getHostAddress();
        String url = "http://" + (address.getAddress() instanceof Inet6Address ? "[" + ip + "]" : ip) + ":"
                + address.getPort();
        int context = engine.info().context();
        long pool = engine.metrics().poolBytes();
        console.err()
                .println("Serving '" + settings.modelName() + "' on "
                        + engine.device() + ": drafter "
                        + engine.info().drafter() + ", context " + context + " tokens, up to " + running
                        + " sequences in a pool of " + Figures.bytes(pool));
        freeMemory.ifPresent(free -> console.err()
                .println("The pool is sized from the " + Figures.bytes(free)
                        + " that the weights leave free; --memory sets another"));
        console.err()
                .println("Sampling defaults: "
                        + DefaultFlags.describe(settings.defaults().sampling()));
        if (settings.apiKey() == null && !address.getAddress().isLoopbackAddress()) {
            console.err().println("Warning: anyone who can reach this address can use the model; set " + KEY_VARIABLE);
        }
        console.err().println("Listening on " + url);
        if (console.json()) {
            console.printJson(new Ready(url, settings.modelName(), context, running, pool));
        }
    }

    private static void requireWithin(String flag, long value, long min, long max) {
        if (value < min || value > max) {
            throw new BadInputException(flag + " must be from " + min + " to " + max + ", not " + value);
        }
    }
}
