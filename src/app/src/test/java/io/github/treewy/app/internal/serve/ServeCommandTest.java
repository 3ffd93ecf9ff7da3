package io.github.treewy.app.internal.serve;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.app.internal.Invocation;
import io.github.treewy.app.internal.Main;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.channels.ServerSocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@Timeout(120)
class ServeCommandTest {
    @Test
    void aPortInUseExitsWithTwo() throws IOException {
        try (ServerSocketChannel taken = Server.bind("127.0.0.1", 0)) {
            int port = ((InetSocketAddress) taken.getLocalAddress()).getPort();
            Invocation.of("serve --port " + port + " --model", TestServer.TINY).assertRefused("127.0.0.1:" + port);
        }
    }

    @ParameterizedTest
    @CsvSource({
        "--port 70000, --port",
        "--port 0 --max-queue -1, --max-queue",
        "--port 0 --api-key=, API key",
        "--port 0 --reasoning-parser other, qwen3",
        "--port 0 --generation-config other, --generation-config",
        "--port 0 --memory 1KiB, too small"
    })
    void badFlagsExitWithTwo(String flags, String cause) {
        Invocation.of("serve --backend cpu " + flags + " --model", TestServer.TINY)
                .assertRefused(cause);
    }

    @Test
    void sigtermLetsAStreamFinishAndExitsWithZero(@TempDir Path folder) throws Exception {
        Path log = folder.resolve("log");
        ProcessBuilder command = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "--add-modules=jdk.incubator.vector",
                        "--enable-native-access=ALL-UNNAMED",
                        "-cp",
                        System.getProperty("java.class.path"),
                        Main.class.getName(),
                        "serve",
                        "--json",
                        "--backend=cpu",
                        "--threads=1",
                        "--port=0",
                        "--memory=4MiB",
                        "--drain-timeout=100",
                        "--served-model-name=org/tiny",
                        "--model=" + TestServer.TINY)
                .redirectError(log.toFile());
        command.environment().put("TREEWY_API_KEY", "from-the-environment");
        Process process = command.start();
        try (HttpClient http =
                HttpClient.newBuilder().proxy(HttpClient.Builder.NO_PROXY).build()) {
            JsonNode ready = TestServer.json(process.inputReader().readLine());
            String url = ready.get("url").textValue();
            assertThat(url).startsWith("http://127.0.0.1:");
            assertThat(ready.get("context").intValue()).isBetween(256, 4095);
            assertThat(ready.get("max_sequences").intValue()).isGreaterThan(4);

            HttpRequest.Builder request = HttpRequest.newBuilder(URI.create(url + "/v1/completions"))
                    .POST(HttpRequest.BodyPublishers.ofString("""
                            {"model": "org/tiny", "prompt": [1], "max_tokens": 200, "ignore_eos": true, "stream": true}"""));
            assertThat(http.send(request.build(), HttpResponse.BodyHandlers.discarding())
                            .statusCode())
                    .isEqualTo(401);
            request.header("Authorization", "Bearer from-the-environment");
            try (Stream<String> stream = http.send(request.build(), HttpResponse.BodyHandlers.ofLines())
                    .body()) {
                process.destroy();
                List<String> lines = stream.filter(line -> !line.isEmpty()).toList();
                assertThat(lines.getLast()).isEqualTo("data: [DONE]");
            }
            assertThat(process.waitFor()).isZero();
            assertThat(Files.readString(log)).contains("Listening on " + url).doesNotContain("Exception");
        } finally {
            process.destroyForcibly();
        }
    }
}
