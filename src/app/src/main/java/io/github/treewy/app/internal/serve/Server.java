package io.github.treewy.app.internal.serve;

import io.github.treewy.TreeWy;
import io.github.treewy.core.BadInputException;
import io.javalin.Javalin;
import io.javalin.compression.CompressionStrategy;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.Inet4Address;
import java.net.InetSocketAddress;
import java.net.StandardProtocolFamily;
import java.nio.channels.ServerSocketChannel;
import java.time.Duration;
import org.eclipse.jetty.server.HttpConnectionFactory;
import org.eclipse.jetty.server.ServerConnector;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** An engine behind HTTP, with a virtual thread for each request. The engine stays the caller's. */
final class Server implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Server.class);
    private static final int BACKLOG = 1024;

    /** How long a client may leave a read or a write stuck. */
    private static final Duration IDLE = Duration.ofSeconds(60);

    /** For calls that a shutdown cut off, to tell their clients. */
    private static final Duration FAREWELL = Duration.ofSeconds(2);

    /**
     * What the flags decide.
     *
     * @param capacity sequences in the engine, running or waiting
     */
    record Settings(
            String modelName,
            @Nullable ApiKey apiKey,
            int capacity,
            int maxBodyBytes,
            Duration drainTimeout,
            Call.Defaults defaults) {}

    private final Settings settings;
    private final Admission admission;
    private final Drain drain = new Drain();
    private final Javalin javalin;

    Server(TreeWy engine, Settings settings, ServerSocketChannel socket) {
        this.settings = settings;
        admission = new Admission(settings.capacity());
        try {
            javalin = start(new Api(engine, settings, admission, drain), socket);
        } catch (RuntimeException e) {
            admission.close();
            throw e;
        }
    }

    /** Binding is apart from serving, so that a port in use is reported before a model is loaded. */
    static ServerSocketChannel bind(String host, int port) throws IOException {
        InetSocketAddress address = new InetSocketAddress(host, port);
        if (address.isUnresolved()) {
            throw new BadInputException("the host '" + host + "' is unknown; give an address of this machine");
        }
        ServerSocketChannel socket = address.getAddress() instanceof Inet4Address
                ? ServerSocketChannel.open(StandardProtocolFamily.INET)
                : ServerSocketChannel.open();
        try {
            return socket.bind(address, BACKLOG);
        } catch (IOException e) {
            socket.close();
            throw new BadInputException(
                    "cannot listen on " + host + ":" + port + " (" + e.getMessage()
                            + "); choose another --port or --host",
                    e);
        }
    }

    private static Javalin start(Api api, ServerSocketChannel socket) {
        return Javalin.start(config -> {
            config.startup.showJavalinBanner = false;
            config.startup.showOldJavalinVersionWarning = false;
            config.startup.startupWatcherEnabled = false;
            config.concurrency.useVirtualThreads = true;
            config.http.compressionStrategy = CompressionStrategy.NONE;
            config.http.prefer405over404 = true;
            config.jetty.addConnector((jetty, http) -> {
                // The cache of header values ignores case, which a key does not.
                http.setHeaderCacheCaseSensitive(true);
                ServerConnector connector = new ServerConnector(jetty, new HttpConnectionFactory(http));
                connector.setIdleTimeout(IDLE.toMillis());
                try {
                    connector.open(socket);
                } catch (IOException e) {
                    throw new UncheckedIOException(e);
                }
                return connector;
            });
            api.addTo(config.routes);
        });
    }

    /** Lets the calls in progress finish, within the drain timeout, and stops. */
    @Override
    public void close() {
        int left = drain.await(settings.drainTimeout());
        if (left > 0) {
            LOG.warn("Cutting off {} requests at the drain timeout", left);
        }
        admission.close();
        drain.await(FAREWELL);
        javalin.stop();
    }
}
