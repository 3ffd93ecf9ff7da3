package io.github.treewy.app.internal.serve;

import static io.github.treewy.app.internal.serve.TestServer.CHAT;
import static io.github.treewy.app.internal.serve.TestServer.COMPLETIONS;
import static io.github.treewy.app.internal.serve.TestServer.await;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.core.Activations;
import java.io.IOException;
import java.net.Socket;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Every kind of request at once, with the prefix cache on and trees that shrink, while clients hang up. */
@Tag("long")
class FeatureSoakTest {
    private static final int REQUESTS = 3000;
    private static final int CLIENTS = 24;
    private static final String SCHEMA =
            "{'type': 'object', 'required': ['a', 'b'], 'properties': {'a': {'type': 'string', 'maxLength': 24}, 'b': {'enum': [1, 2]}}}";
    private static final String TOOLS = "'tools': [{'function': {'name': 'f', 'parameters': " + SCHEMA + "}}]";
    private static final List<String> FOR_CHATS = List.of(
            "'n': 3",
            "'logprobs': true, 'top_logprobs': 2",
            "'reasoning_effort': 'low', 'stop': ['the']",
            "'response_format': {'type': 'json_schema', 'json_schema': {'schema': " + SCHEMA + "}}",
            "'response_format': {'type': 'json_object'}",
            TOOLS,
            TOOLS + ", 'tool_choice': 'required', 'parallel_tool_calls': false");
    private static final List<String> FOR_COMPLETIONS =
            List.of("'n': 2", "'echo': true, 'logprobs': 1", "'min_tokens': 4, 'stop_token_ids': [198]");

    /** A request, and what plain decoding answers to it alone. */
    private record Case(String path, String fields, JsonNode choices) {}

    private static List<Case> cases(Random random) throws IOException {
        List<Case> cases = new ArrayList<>();
        try (TestServer plain = new TestServer(
                TestServer.DEMO,
                options().drafter(DrafterKind.NONE).prefixCache(false),
                TestServer.settings("demo", 8, Duration.ZERO))) {
            for (int i = 0; i < 120; i++) {
                String text = "What news, my lord? ".repeat(random.nextInt(3) == 0 ? 20 : 2) + random.nextInt(4);
                boolean chat = i % 3 > 0;
                String fields = (chat
                                ? "'messages': [{'role': 'user', 'content': '" + text + "'}], "
                                        + FOR_CHATS.get(i % FOR_CHATS.size())
                                : "'prompt': '" + text + "', " + FOR_COMPLETIONS.get(i / 3 % FOR_COMPLETIONS.size()))
                        + ", 'return_token_ids': true, 'temperature': " + i % 2 + ", 'seed': " + i + ", 'max_tokens': "
                        + (1 + random.nextInt(70));
                String path = chat ? CHAT : COMPLETIONS;
                cases.add(new Case(
                        path,
                        fields,
                        Twins.tidy(plain.answer(path, "{" + fields + "}").get("choices"))));
            }
        }
        return cases;
    }

    /** With fp32 activations, since rounded ones let a batch decide a near-tie. */
    private static EngineOptions.Builder options() {
        return TestServer.options()
                .activations(Activations.F32)
                .maxSequences(12)
                .context(640);
    }

    @Test
    @Timeout(900)
    void mixedRequestsGetTheAnswersThatTheyWouldGetAlone() throws Exception {
        Random random = new Random(7);
        List<Case> cases = cases(random);
        try (TestServer server = new TestServer(
                        TestServer.DEMO,
                        options().memory(3 << 20),
                        TestServer.settings("demo", REQUESTS, Duration.ZERO));
                ExecutorService clients = Executors.newFixedThreadPool(CLIENTS)) {
            List<Callable<Void>> calls = new ArrayList<>();
            for (int i = 0; i < REQUESTS; i++) {
                Case next = cases.get(random.nextInt(cases.size()));
                boolean stream = random.nextBoolean();
                int millis = random.nextInt(400);
                calls.add(
                        random.nextInt(4) == 0
                                ? () -> abandon(server, next, stream, millis)
                                : () -> check(server, next, stream));
            }
            for (Future<Void> call : clients.invokeAll(calls)) {
                call.get();
            }
            await(() -> server.metric("requests_waiting") + server.metric("requests_running") == 0);
            assertThat(server.metric("requests_total{outcome=\"error\"}")).isZero();
            for (String seen : List.of(
                    "requests_total{outcome=\"cancelled\"}",
                    "preemptions_total",
                    "cached_tokens_total",
                    "drafted_nodes_total")) {
                assertThat(server.metric(seen)).as(seen).isPositive();
            }
        }
    }

    private static Void check(TestServer server, Case next, boolean stream) {
        JsonNode choices = stream
                ? Twins.join(server.chunks(next.path, "{'stream': true, " + next.fields + "}"))
                : server.answer(next.path, "{" + next.fields + "}").get("choices");
        assertThat(Twins.tidy(choices)).as(next.fields).isEqualTo(next.choices);
        return null;
    }

    private static Void abandon(TestServer server, Case next, boolean stream, int millis) throws Exception {
        String body = ("{'stream': " + stream + ", " + next.fields + "}").replace('\'', '"');
        try (Socket _ = server.open(next.path, "Content-Length: " + body.length(), body)) {
            Thread.sleep(millis);
        }
        return null;
    }
}
