package io.github.treewy.app.internal.serve;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.github.treewy.EngineOptions;
import io.github.treewy.TreeWy;
import io.github.treewy.core.BackendOptions;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.channels.ServerSocketChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.awaitility.Awaitility;

/** A server on a free loopback port, and clients for it. JSON is written with single quotes. */
final class TestServer implements AutoCloseable {
    static final Path ROOT = Path.of(System.getProperty("treewy.root"));
    static final Path DEMO = ROOT.resolve("hybrid-model/demo");
    static final Path TINY = ROOT.resolve("tests/fixtures/dense");
    static final Duration PATIENCE = Duration.ofSeconds(60);
    static final String KEY = "sk-Test";
    static final String COMPLETIONS = "/v1/completions";
    static final String CHAT = "/v1/chat/completions";
    static final int MAX_BODY = 64 << 10;

    private static final ObjectMapper JSON = new ObjectMapper();

    final TreeWy engine;
    final Server server;
    final int port;
    final HttpClient http =
            HttpClient.newBuilder().proxy(HttpClient.Builder.NO_PROXY).build();

    TestServer(Path model, EngineOptions.Builder options, Server.Settings settings) throws IOException {
        engine = TreeWy.open(model, options.build());
        ServerSocketChannel socket = Server.bind("127.0.0.1", 0);
        port = ((InetSocketAddress) socket.getLocalAddress()).getPort();
        server = new Server(engine, settings, socket);
    }

    static EngineOptions.Builder options() {
        return EngineOptions.builder().backend(BackendOptions.named("cpu").withThreads(1));
    }

    static Server.Settings settings(String name, int capacity, Duration drain) {
        return new Server.Settings(name, new ApiKey(KEY), capacity, MAX_BODY, drain, Call.Defaults.OPENAI);
    }

    static JsonNode json(String text) {
        try {
            return JSON.readTree(text);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    static void await(Callable<Boolean> condition) {
        Awaitility.await().atMost(PATIENCE).pollInterval(Duration.ofMillis(10)).until(condition);
    }

    static void assertError(HttpResponse<String> response, int status, String code) {
        assertThat(response.statusCode()).as(response.body()).isEqualTo(status);
        JsonNode error = json(response.body()).get("error");
        assertThat(error.fieldNames()).toIterable().containsExactly("message", "type", "param", "code");
        assertThat(error.get("code").asText()).isEqualTo(code);
    }

    String url(String path) {
        return "http://127.0.0.1:" + port + path;
    }

    HttpRequest.Builder request(String path) {
        return HttpRequest.newBuilder(URI.create(url(path))).timeout(PATIENCE).header("Authorization", "Bearer " + KEY);
    }

    HttpResponse<String> send(HttpRequest.Builder request) {
        return http.sendAsync(request.build(), HttpResponse.BodyHandlers.ofString())
                .join();
    }

    CompletableFuture<HttpResponse<String>> postLater(String path, String body) {
        HttpRequest request = request(path)
                .POST(HttpRequest.BodyPublishers.ofString(body.replace('\'', '"')))
                .build();
        return http.sendAsync(request, HttpResponse.BodyHandlers.ofString());
    }

    HttpResponse<String> post(String path, String body) {
        return postLater(path, body).join();
    }

    JsonNode answer(String path, String body) {
        HttpResponse<String> response = post(path, body);
        assertThat(response.statusCode()).as(response.body()).isEqualTo(200);
        return json(response.body());
    }

    /** The chunks of a stream that ended well. */
    List<JsonNode> chunks(String path, String body) {
        String stream = post(path, body).body();
        assertThat(stream).endsWith("data: [DONE]\n\n");
        return stream.lines()
                .filter(line -> line.startsWith("data: {"))
                .map(line -> json(line.substring("data: ".length())))
                .toList();
    }

    /** Runs a script of tests/clients against this server, or skips the test if there is no Python for it. */
    void runPython(String script, Path folder) throws IOException, InterruptedException {
        String python = System.getenv("TREEWY_PYTHON");
        assumeTrue(python != null, "TREEWY_PYTHON does not name a Python with the openai package");
        Path log = folder.resolve("log");
        Process process = new ProcessBuilder(
                        python,
                        "-B",
                        ROOT.resolve("tests/clients").resolve(script).toString(),
                        url("/v1"),
                        KEY)
                .redirectErrorStream(true)
                .redirectOutput(log.toFile())
                .start();
        try {
            assertThat(process.waitFor(2, TimeUnit.MINUTES)).isTrue();
            assertThat(process.exitValue()).as(Files.readString(log)).isZero();
        } finally {
            process.destroyForcibly();
        }
    }

    /** Posts a completion on a connection of its own, and reads nothing. */
    Socket open(String body) throws IOException {
        return open("Content-Length: " + body.length(), body.replace('\'', '"'));
    }

    Socket open(String header, String body) throws IOException {
        return open(COMPLETIONS, header, body);
    }

    Socket open(String path, String header, String body) throws IOException {
        Socket socket = new Socket();
        socket.setReceiveBufferSize(4096);
        socket.setSoTimeout((int) PATIENCE.toMillis());
        socket.connect(new InetSocketAddress(InetAddress.getLoopbackAddress(), port));
        String head = "POST " + path + " HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer " + KEY;
        socket.getOutputStream().write((head + "\r\n" + header + "\r\n\r\n" + body).getBytes(StandardCharsets.UTF_8));
        return socket;
    }

    double metric(String name) {
        return send(request("/metrics"))
                .body()
                .lines()
                .filter(line -> line.startsWith("treewy_" + name + " "))
                .mapToDouble(line -> Double.parseDouble(line.substring(line.lastIndexOf(' '))))
                .findFirst()
                .orElseThrow();
    }

    @Override
    public void close() {
        try (engine;
                server) {
            http.shutdownNow();
        }
    }
}
