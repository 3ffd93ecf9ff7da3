package io.github.treewy.app.internal.serve;

import static io.github.treewy.app.internal.serve.TestServer.CHAT;
import static io.github.treewy.app.internal.serve.TestServer.COMPLETIONS;
import static io.github.treewy.app.internal.serve.TestServer.assertError;
import static io.github.treewy.app.internal.serve.TestServer.await;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.Request;
import io.github.treewy.TreeWy;
import io.github.treewy.app.internal.Invocation;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.BadInputException;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.channels.ServerSocketChannel;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A device that is lost, or a fault of ours, while requests run and wait. */
@Timeout(120)
class EngineFailureTest {
    private static final String REQUEST =
            "{'messages': [{'role': 'user', 'content': 'What news, my lord?'}], 'max_tokens': 8, 'stream': %s}";

    private final BadInputException lost =
            new BadInputException(BadInputException.Kind.BACKEND_UNAVAILABLE, FlakyBackend.MESSAGE);

    @AfterEach
    void mend() {
        FlakyBackend.hazard = _ -> {};
    }

    private static EngineOptions.Builder options() {
        return EngineOptions.builder()
                .backend(BackendOptions.named("flaky").withThreads(1))
                .drafter(DrafterKind.NONE)
                .context(64);
    }

    @ParameterizedTest
    @ValueSource(strings = {"run", "read", "logits", "copy", "error"})
    void runningWaitingAndLaterRequestsGet503AndSoDoesHealth(String call) throws IOException {
        CompletableFuture<Void> queued = new CompletableFuture<>();
        FlakyBackend.hazard = name -> {
            queued.join();
            if (call.equals("error")) {
                throw new StackOverflowError();
            } else if (name.equals(call)) {
                throw lost;
            }
        };
        try (TestServer server =
                new TestServer(TestServer.DEMO, options(), TestServer.settings("demo", 4, Duration.ZERO))) {
            List<CompletableFuture<HttpResponse<String>>> answers = new ArrayList<>();
            for (boolean stream : new boolean[] {false, true, true}) {
                answers.add(server.postLater(CHAT, REQUEST.formatted(stream)));
            }
            await(() -> server.metric("requests_waiting") + server.metric("requests_running") == 3);
            queued.complete(null);
            answers.forEach(CompletableFuture::join);
            answers.add(server.postLater(CHAT, REQUEST.formatted(false)));
            answers.add(CompletableFuture.completedFuture(server.send(server.request("/health"))));
            for (var answer : answers) {
                assertError(answer.join(), 503, "engine_failed");
                assertThat(answer.join().body()).contains(call.equals("error") ? "has failed" : FlakyBackend.MESSAGE);
            }
            assertThat(server.metric("pool_used_bytes")).isZero();
        }
    }

    @Test
    void theJavaApiThrowsTheCauseAgainAndAgain() {
        try (TreeWy engine = TreeWy.open(TestServer.DEMO, options().build())) {
            assertThat(engine.failure()).isEmpty();
            FlakyBackend.hazard = _ -> {
                throw lost;
            };
            Request request = Request.of("ROMEO:");
            assertThatThrownBy(() -> engine.generate(request)).isSameAs(lost);
            mend();
            assertThatThrownBy(() -> engine.generate(request)).isSameAs(lost);
            assertThatThrownBy(() -> engine.submit(request, _ -> {}).join()).hasCause(lost);
            assertThat(engine.failure()).contains(lost);
        }
    }

    @Test
    void serveExitsWithTheCause() throws Exception {
        FlakyBackend.hazard = _ -> {
            throw lost;
        };
        int port;
        try (ServerSocketChannel free = Server.bind("127.0.0.1", 0)) {
            port = ((InetSocketAddress) free.getLocalAddress()).getPort();
        }
        String flags = "serve --backend flaky --threads 1 --memory 1MiB --drain-timeout 1 --port " + port + " --model";
        var served =
                CompletableFuture.supplyAsync(() -> Invocation.of(flags, TestServer.TINY), Thread::startVirtualThread);
        HttpRequest request = HttpRequest.newBuilder(URI.create("http://127.0.0.1:" + port + COMPLETIONS))
                .POST(HttpRequest.BodyPublishers.ofString("{\"prompt\": [1]}"))
                .build();
        try (HttpClient http =
                HttpClient.newBuilder().proxy(HttpClient.Builder.NO_PROXY).build()) {
            await(() -> http.sendAsync(request, HttpResponse.BodyHandlers.discarding())
                    .handle((response, _) -> response != null && response.statusCode() == 503)
                    .join());
        }
        assertThat(served.get().code()).isEqualTo(2);
        assertThat(served.get().err())
                .contains("treewy: " + FlakyBackend.MESSAGE)
                .doesNotContain("Exception");
    }
}
