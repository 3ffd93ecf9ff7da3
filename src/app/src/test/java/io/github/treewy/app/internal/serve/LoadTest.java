package io.github.treewy.app.internal.serve;

import static io.github.treewy.app.internal.serve.TestServer.COMPLETIONS;
import static io.github.treewy.app.internal.serve.TestServer.PATIENCE;
import static io.github.treewy.app.internal.serve.TestServer.assertError;
import static io.github.treewy.app.internal.serve.TestServer.await;
import static io.github.treewy.app.internal.serve.TestServer.json;
import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.Draft;
import io.github.treewy.Drafter;
import io.github.treewy.DrafterKind;
import java.io.IOException;
import java.net.Socket;
import java.net.http.HttpResponse;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Clients that leave, dawdle or crowd in, and shutdowns. */
class LoadTest {
    private static final String CANCELLED = "requests_total{outcome=\"cancelled\"}";

    /** While set, a request of 4,000 tokens would outlast the tests' patience. */
    private volatile boolean slow = true;

    private static String request(int tokens, boolean stream) {
        return "{'prompt': [1, 2], 'ignore_eos': true, 'max_tokens': " + tokens + ", 'stream': " + stream + "}";
    }

    /** One sequence runs, and one may wait. */
    private TestServer start(Duration drain) throws IOException {
        Drafter brake = _ -> {
            LockSupport.parkNanos(slow ? 200_000_000 : 0);
            return Draft.none();
        };
        return new TestServer(
                TestServer.TINY, TestServer.options().drafter(brake), TestServer.settings("tiny", 2, drain));
    }

    @ParameterizedTest(name = "streaming: {0}")
    @ValueSource(booleans = {false, true})
    void aClientThatHangsUpFreesItsPlaceAndItsMemory(boolean stream) throws IOException {
        try (TestServer server = start(Duration.ZERO)) {
            try (Socket _ = server.open(request(4000, stream))) {
                await(() -> server.engine.metrics().running() == 1);
                try (Socket _ = server.open(request(4000, stream))) {
                    await(() -> server.engine.metrics().waiting() == 1);
                }
                await(() -> server.engine.metrics().waiting() == 0);
                assertThat(server.engine.metrics().usedBytes()).isPositive();
            }
            await(() -> server.engine.metrics().usedBytes() == 0 && server.metric(CANCELLED) == 2);
            assertThat(server.post(COMPLETIONS, request(1, false)).statusCode()).isEqualTo(200);
        }
    }

    @Test
    void aFullQueueGives429UntilItHasRoom() throws IOException {
        try (TestServer server = start(Duration.ZERO)) {
            var first = server.postLater(COMPLETIONS, request(150, false));
            var second = server.postLater(COMPLETIONS, request(150, false));
            await(() -> server.metric("requests_waiting") == 1 && server.metric("requests_running") == 1);
            HttpResponse<String> third = server.post(COMPLETIONS, request(1, true));
            assertError(third, 429, "queue_full");
            assertThat(third.headers().firstValue("Retry-After")).isPresent();
            assertError(server.post(COMPLETIONS, "{'prompt': [[1], [2], [3]]}"), 400, "invalid_value");
            slow = false;
            assertThat(first.join().statusCode()).isEqualTo(200);
            assertThat(second.join().statusCode()).isEqualTo(200);
            assertThat(server.post(COMPLETIONS, request(1, true)).statusCode()).isEqualTo(200);
        }
    }

    @Test
    void aClientThatDoesNotReadStallsNobodyAndLosesNothing() throws IOException {
        // Each chunk repeats the name, so the answer is far larger than the sockets' buffers.
        String name = "m".repeat(1 << 20);
        String body = "{\"prompt\": \"ROMEO:\", \"max_tokens\": 32, \"temperature\": 0, \"stream\": true}";
        try (TestServer server = new TestServer(
                        TestServer.DEMO,
                        TestServer.options().drafter(DrafterKind.NONE).context(64),
                        TestServer.settings(name, 1, Duration.ZERO));
                Socket idle = server.open("Connection: close\r\nContent-Length: " + body.length(), body)) {
            await(() -> server.metric("completion_tokens_total") == 32);
            assertThat(server.engine.metrics().usedBytes()).isZero();
            assertThat(server.post(COMPLETIONS, request(2, false)).statusCode()).isEqualTo(200);
            String stream = new String(idle.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
            assertThat(stream.length()).isGreaterThan(16 << 20);
            assertThat(stream.substring(stream.length() - 40)).contains("data: [DONE]");
        }
    }

    @Test
    void aDrainFinishesRunningAndQueuedRequestsAndRefusesNewOnes() throws IOException {
        try (TestServer server = start(PATIENCE)) {
            var whole = server.postLater(COMPLETIONS, request(150, false));
            var streamed = server.postLater(COMPLETIONS, request(150, true));
            await(() -> server.engine.metrics().waiting() == 1);
            CompletableFuture<Void> closed =
                    CompletableFuture.runAsync(server.server::close, Thread::startVirtualThread);
            await(() -> server.send(server.request("/health")).statusCode() == 503);
            assertError(server.post(COMPLETIONS, request(1, false)), 503, "shutting_down");
            slow = false;
            assertThat(json(whole.join().body()).at("/usage/completion_tokens").intValue())
                    .isEqualTo(150);
            assertThat(streamed.join().body()).endsWith("data: [DONE]\n\n");
            closed.join();
        }
    }

    @Test
    void requestsPastTheDrainTimeoutAreToldSo() throws IOException {
        try (TestServer server = start(Duration.ofMillis(50))) {
            var whole = server.postLater(COMPLETIONS, request(4000, false));
            var streamed = server.postLater(COMPLETIONS, request(4000, true));
            await(() -> server.engine.metrics().waiting() == 1);
            server.server.close();
            assertError(whole.join(), 503, "shutting_down");
            assertThat(streamed.join().body()).contains("shutting_down").doesNotContain("[DONE]");
        }
    }
}
