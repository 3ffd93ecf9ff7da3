package io.github.treewy.app.internal.serve;

import static io.github.treewy.app.internal.serve.TestServer.CHAT;
import static io.github.treewy.app.internal.serve.TestServer.COMPLETIONS;
import static io.github.treewy.app.internal.serve.TestServer.assertError;
import static io.github.treewy.app.internal.serve.TestServer.json;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import dev.langchain4j.data.message.SystemMessage;
import dev.langchain4j.data.message.UserMessage;
import dev.langchain4j.exception.AuthenticationException;
import dev.langchain4j.model.chat.response.ChatResponse;
import dev.langchain4j.model.chat.response.StreamingChatResponseHandler;
import dev.langchain4j.model.openai.OpenAiChatModel;
import dev.langchain4j.model.openai.OpenAiStreamingChatModel;
import io.github.treewy.ChatMessage;
import io.github.treewy.Generation;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.Sampling;
import io.github.treewy.TreePolicy;
import io.github.treewy.TreeWy;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.Socket;
import java.net.URI;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The server's answers on the demo model, against the Java API's, and through clients that others wrote. */
class ProtocolTest {
    private static final String GREEDY = "'temperature': 0, 'max_tokens': 12";
    private static final String HELLO = "'messages': [{'role': 'user', 'content': 'Good morrow'}]";
    private static final TreePolicy TREE = TreePolicy.ofWidths(2, 1);

    private static TestServer server;
    private static TreeWy alone;

    @BeforeAll
    static void start() throws IOException {
        server = new TestServer(
                TestServer.DEMO,
                TestServer.options().tree(TREE).maxSequences(4).context(256),
                TestServer.settings("demo", 8, Duration.ZERO));
        alone = TreeWy.open(
                TestServer.DEMO, TestServer.options().tree(TREE).context(256).build());
    }

    @AfterAll
    static void stop() {
        server.close();
        alone.close();
    }

    private static Generation expected(Prompt prompt) {
        return alone.generate(Request.of(prompt).withMaxTokens(12));
    }

    private static String text(String body) {
        return server.answer(COMPLETIONS, body).at("/choices/0/text").textValue();
    }

    @Test
    void completesAsTheJavaApiDoes() {
        Generation expected = expected(Prompt.text("ROMEO:"));
        JsonNode reply = server.answer(COMPLETIONS, "{'model': 'demo', 'prompt': 'ROMEO:', " + GREEDY + "}");
        assertThat(reply.at("/choices/0/text").textValue()).isNotEmpty().isEqualTo(expected.text());
        assertThat(reply.at("/choices/0/finish_reason").textValue()).isEqualTo("length");
        assertThat(reply.at("/usage/total_tokens").intValue()).isEqualTo(expected.promptIds().length + 12);
    }

    @Test
    void eachPromptOfAListGetsItsOwnChoice() {
        String ids = Arrays.toString(alone.encode(Prompt.text("First Citizen:\nWe")));
        JsonNode reply = server.answer(COMPLETIONS, "{'prompt': ['ROMEO:', " + ids + "], " + GREEDY + "}");
        assertThat(reply.get("choices").findValuesAsText("text"))
                .containsExactly(
                        expected(Prompt.text("ROMEO:")).text(),
                        expected(Prompt.text("First Citizen:\nWe")).text());
        assertThat(reply.at("/usage/completion_tokens").intValue()).isEqualTo(24);
    }

    @Test
    void defaultsAreSixteenTokensAtTemperatureOne() {
        Request request = Request.of("ROMEO:")
                .withMaxTokens(16)
                .withSampling(Sampling.builder().temperature(1).seed(7).build());
        assertThat(text("{'prompt': 'ROMEO:', 'seed': 7}"))
                .isEqualTo(alone.generate(request).text())
                .isNotEqualTo(text("{'prompt': 'ROMEO:', 'seed': 8}"));
    }

    @Test
    void everySamplingParameterReachesTheRequest() {
        String body = """
                {"prompt": "a", "temperature": 0.5, "top_k": 7, "top_p": 0.9, "min_p": 0.1, "presence_penalty": 0.2,
                 "frequency_penalty": 0.3, "repetition_penalty": 1.1, "seed": 9007199254740993, "ignore_eos": true}""";
        Request request = Call.read(new Parameters(json(body), ""), false, Call.Defaults.OPENAI)
                .requests()
                .getFirst();
        assertThat(request.ignoresStopTokens()).isTrue();
        assertThat(request.sampling())
                .usingRecursiveComparison()
                .isEqualTo(Sampling.builder()
                        .temperature(0.5)
                        .topK(7)
                        .topP(0.9)
                        .minP(0.1)
                        .presencePenalty(0.2)
                        .frequencyPenalty(0.3)
                        .repetitionPenalty(1.1)
                        .seed(9_007_199_254_740_993L)
                        .build());
    }

    @Test
    void textPartsRolesAndThinkingReachTheTemplate() {
        String body = """
                {"messages": [{"role": "developer", "content": "s"},
                              {"role": "user", "content": [{"type": "text", "text": "a"}, {"type": "text", "text": "b"}]}],
                 "chat_template_kwargs": {"enable_thinking": false}, "max_tokens": 9, "max_completion_tokens": 5}""";
        Request request = Call.read(new Parameters(json(body), ""), true, Call.Defaults.OPENAI)
                .requests()
                .getFirst();
        assertThat(request.prompt())
                .isEqualTo(new Prompt.Chat(List.of(new ChatMessage("system", "s"), ChatMessage.user("a\nb")), false));
        assertThat(request.maxTokens()).isEqualTo(5);
    }

    @Test
    void aStreamJoinsToTheWholeAnswerAndEndsWithUsage() {
        String body = "{" + HELLO + ", " + GREEDY + ", 'stream': true, 'stream_options': {'include_usage': true}}";
        assertThat(server.post(CHAT, body).headers().firstValue("Content-Type").orElseThrow())
                .startsWith("text/event-stream");
        List<JsonNode> chunks = server.chunks(CHAT, body);
        assertThat(chunks.getFirst().at("/choices/0/delta/role").textValue()).isEqualTo("assistant");
        assertThat(chunks.stream()
                        .map(chunk -> chunk.at("/choices/0/delta/content").asText())
                        .collect(Collectors.joining()))
                .isEqualTo(
                        expected(Prompt.chat(ChatMessage.user("Good morrow"))).text());
        assertThat(chunks.getLast().get("choices")).isEmpty();
        assertThat(chunks.getLast().at("/usage/completion_tokens").intValue()).isEqualTo(12);
    }

    @Test
    void aSecondTurnReportsCachedTokens() {
        String first = "{'role': 'user', 'content': 'What news from the north, my lord?'}";
        String later = ", {'role': 'assistant', 'content': 'None.'}, {'role': 'user', 'content': 'Why?'}";
        String cached = "/usage/prompt_tokens_details/cached_tokens";
        assertThat(server.answer(CHAT, "{'messages': [" + first + "], " + GREEDY + "}")
                        .at(cached)
                        .intValue())
                .isZero();
        assertThat(server.answer(CHAT, "{'messages': [" + first + later + "], " + GREEDY + "}")
                        .at(cached)
                        .intValue())
                .isPositive();
    }

    @Test
    void neutralValuesOfUnsupportedParametersPass() {
        String neutral = "'n': 1.0, 'best_of': 1, 'echo': false, 'logprobs': null, 'logit_bias': {}, 'tools': [],"
                + " 'user': 'u', 'response_format': {'type': 'text'}, 'top_k': -1, 'stop': null";
        assertThat(text("{'prompt': 'ROMEO:', " + neutral + ", " + GREEDY + "}"))
                .isEqualTo(expected(Prompt.text("ROMEO:")).text());
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            n                | 129                     | invalid_value
            best_of          | 2                       | unsupported_parameter
            logprobs         | 21                      | invalid_value
            logit_bias       | {'99999': 100}          | invalid_value
            logit_bias       | {'a': 1}                | invalid_value
            stop_token_ids   | [99999]                 | invalid_value
            suffix           | 'end'                   | unsupported_parameter
            tools            | [{'type': 'function'}]  | unsupported_parameter
            temprature       | 0                       | unsupported_parameter
            temperature      | 2.5                     | invalid_value
            temperature      | '0'                     | invalid_value
            max_tokens       | 0                       | invalid_value
            max_tokens       | 1.5                     | invalid_value
            seed             | 1e30                    | invalid_value
            stream           | 'yes'                   | invalid_value
            stream_options   | 3                       | invalid_value
            stop             | ['']                    | invalid_value
            prompt           | ''                      | invalid_value
            prompt           | []                      | invalid_value
            prompt           | [1, 99999]              | invalid_value
            prompt           | [1, 'a']                | invalid_value
            prompt           | null                    | invalid_value
            """)
    void aRefusalNamesItsParameter(String name, String value, String code) {
        HttpResponse<String> response = server.post(COMPLETIONS, "{'prompt': 'a', '" + name + "': " + value + "}");
        assertError(response, 400, code);
        assertThat(json(response.body()).at("/error/param").textValue()).isEqualTo(name);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            {'role': 'sage', 'content': 'a'}                      | messages[0].role
            {'role': 'user'}                                      | messages[0].content
            {'role': 'user', 'content': [{'type': 'image_url'}]}  | messages[0].content[0].type
            {'role': 'assistant', 'tool_calls': [{}]}             | messages[0].tool_calls[0].function.name
            'hello'                                               | messages[0]
            """)
    void aRefusedMessageIsNamed(String message, String name) {
        HttpResponse<String> response = server.post(CHAT, "{'messages': [" + message + "]}");
        assertThat(response.statusCode()).isEqualTo(400);
        assertThat(json(response.body()).at("/error/param").textValue()).isEqualTo(name);
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "[]", "{'prompt': ", "{'prompt': 'a'} {}"})
    void aBodyThatIsNoObjectIsRefused(String body) {
        assertError(server.post(COMPLETIONS, body), 400, "invalid_value");
    }

    @Test
    void whatDoesNotFitTheContextIsRefused() {
        assertError(
                server.post(COMPLETIONS, "{'prompt': " + Arrays.toString(new int[256]) + "}"),
                400,
                "context_length_exceeded");
    }

    @Test
    void aLimitPastTheRoomLeftEndsWithLength() {
        JsonNode reply = server.answer(
                COMPLETIONS,
                "{'prompt': " + Arrays.toString(new int[250]) + ", 'max_tokens': 32000, 'ignore_eos': true}");
        assertThat(reply.at("/usage/completion_tokens").intValue()).isEqualTo(6);
        assertThat(reply.at("/choices/0/finish_reason").textValue()).isEqualTo("length");
    }

    @Test
    void anOversizedBodyIsRefusedBeforeItEnds() throws IOException {
        String chunk = Integer.toHexString(TestServer.MAX_BODY + 1) + "\r\n" + " ".repeat(TestServer.MAX_BODY + 1);
        try (Socket declared = server.open("Content-Length: 5000000000", "{");
                Socket chunked = server.open("Transfer-Encoding: chunked", chunk)) {
            for (Socket socket : List.of(declared, chunked)) {
                assertThat(new BufferedReader(new InputStreamReader(socket.getInputStream(), StandardCharsets.UTF_8))
                                .readLine())
                        .startsWith("HTTP/1.1 413");
            }
        }
    }

    @Test
    void unknownModelsAndRoutesGetErrorBodies() {
        assertError(server.post(COMPLETIONS, "{'model': 'other', 'prompt': 'a'}"), 404, "model_not_found");
        assertError(server.post("/v1/embeddings", "{}"), 404, "unknown_url");
        assertError(server.send(server.request(COMPLETIONS)), 405, "unknown_url");
    }

    @Test
    void onlyHealthIsOpenWithoutTheKey() {
        assertThat(server.send(HttpRequest.newBuilder(URI.create(server.url("/health"))))
                        .statusCode())
                .isEqualTo(200);
        for (String path : List.of("/v1/models", "/metrics")) {
            assertThat(server.send(server.request(path)).statusCode()).isEqualTo(200);
            assertError(server.send(HttpRequest.newBuilder(URI.create(server.url(path)))), 401, "invalid_api_key");
            assertError(
                    server.send(server.request(path).setHeader("Authorization", "Bearer sk-test")),
                    401,
                    "invalid_api_key");
        }
    }

    @Test
    void metricsCountARequest() {
        double tokens = server.metric("completion_tokens_total");
        double latencies = server.metric("time_to_first_token_seconds_count");
        text("{'prompt': 'ROMEO:', " + GREEDY + "}");
        assertThat(server.metric("completion_tokens_total")).isEqualTo(tokens + 12);
        assertThat(server.metric("time_to_first_token_seconds_count")).isEqualTo(latencies + 1);
        assertThat(server.metric("acceptance_length")).isBetween(1.0, 3.0);
        assertThat(server.metric("pool_peak_bytes")).isBetween(1.0, server.metric("pool_bytes"));
    }

    private static OpenAiChatModel langChain(String key) {
        return OpenAiChatModel.builder()
                .baseUrl(server.url("/v1"))
                .apiKey(key)
                .modelName("demo")
                .temperature(0.0)
                .maxCompletionTokens(12)
                .maxRetries(0)
                .build();
    }

    @Test
    void langChain4jChats() {
        ChatResponse response =
                langChain(TestServer.KEY).chat(SystemMessage.from("Verona"), UserMessage.from("Good morrow"));
        assertThat(response.aiMessage().text())
                .isEqualTo(expected(Prompt.chat(new ChatMessage("system", "Verona"), ChatMessage.user("Good morrow")))
                        .text());
        assertThat(response.tokenUsage().outputTokenCount()).isEqualTo(12);
        assertThatThrownBy(() -> langChain("wrong").chat("a")).isInstanceOf(AuthenticationException.class);
    }

    @Test
    void langChain4jStreams() throws Exception {
        CompletableFuture<ChatResponse> done = new CompletableFuture<>();
        StringBuilder pieces = new StringBuilder();
        OpenAiStreamingChatModel.builder()
                .baseUrl(server.url("/v1"))
                .apiKey(TestServer.KEY)
                .modelName("demo")
                .temperature(0.0)
                .maxTokens(12)
                .build()
                .chat("Good morrow", new StreamingChatResponseHandler() {
                    @Override
                    public void onPartialResponse(String piece) {
                        pieces.append(piece);
                    }

                    @Override
                    public void onCompleteResponse(ChatResponse response) {
                        done.complete(response);
                    }

                    @Override
                    public void onError(Throwable error) {
                        done.completeExceptionally(error);
                    }
                });
        assertThat(done.get(1, TimeUnit.MINUTES).tokenUsage().outputTokenCount())
                .isEqualTo(12);
        assertThat(pieces)
                .hasToString(
                        expected(Prompt.chat(ChatMessage.user("Good morrow"))).text());
    }

    @Test
    void theOfficialPythonClientWorks(@TempDir Path folder) throws Exception {
        server.runPython("openai_client.py", folder);
    }
}
