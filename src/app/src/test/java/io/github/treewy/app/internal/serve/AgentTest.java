package io.github.treewy.app.internal.serve;

import static io.github.treewy.app.internal.serve.TestServer.CHAT;
import static io.github.treewy.app.internal.serve.TestServer.json;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.langchain4j.agent.tool.ToolExecutionRequest;
import dev.langchain4j.agent.tool.ToolSpecification;
import dev.langchain4j.data.message.ToolExecutionResultMessage;
import dev.langchain4j.data.message.UserMessage;
import dev.langchain4j.model.chat.request.ChatRequest;
import dev.langchain4j.model.chat.request.json.JsonObjectSchema;
import dev.langchain4j.model.chat.response.ChatResponse;
import dev.langchain4j.model.chat.response.StreamingChatResponseHandler;
import dev.langchain4j.model.openai.OpenAiChatModel;
import dev.langchain4j.model.openai.OpenAiStreamingChatModel;
import io.github.treewy.Sampling;
import java.io.IOException;
import java.net.http.HttpResponse;
import java.nio.file.Path;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Tools and thoughts, on a model that recites {@link Reciter#AGENT}. */
class AgentTest {
    static final String ASK = "'messages': [{'role': 'user', 'content': 'Weather?'}], 'temperature': 0";
    static final String TOOLS = """
            'tools': [{'type': 'function', 'function': {'name': 'weather', 'parameters': {'type': 'object', 'required': ['city'],
              'properties': {'city': {'type': 'string'}, 'days': {'type': 'integer'}, 'exact': {'type': 'boolean'}, 'tags': {'type': 'array'}}}}},
              {'type': 'function', 'function': {'name': 'now'}}]""";

    private static final String THOUGHT = "They ask. STOP here?";
    private static final String ARGUMENTS =
            "{\"city\": \"São \\\"P\\\"\\n1\", \"days\": 3, \"exact\": true, \"tags\": [\"a\"]}";

    @TempDir
    static Path folder;

    private static Twins twins;

    @BeforeAll
    static void start() throws IOException {
        twins = new Twins(Reciter.write(folder.resolve("agent"), "xml.jinja", Reciter.AGENT), Call.Defaults.OPENAI);
    }

    @AfterAll
    static void stop() {
        twins.close();
    }

    private static String shown(String fields) {
        Call call =
                Call.read(new Parameters(json("{" + fields.replace('\'', '"') + "}"), ""), true, Call.Defaults.OPENAI);
        return twins.plain
                .engine
                .model()
                .applyChatTemplate(call.requests().getFirst().conversation().orElseThrow());
    }

    @Test
    void parallelCallsAreTypedByTheirSchemas() {
        JsonNode choice = twins.chat(ASK + ", " + TOOLS);
        assertThat(choice.get("finish_reason").textValue()).isEqualTo("tool_calls");
        assertThat(choice.at("/message/reasoning_content").textValue()).isEqualTo(THOUGHT);
        assertThat(choice.at("/message/content").textValue()).isEqualTo("Let me look.");
        assertThat(choice.findValuesAsText("name")).containsExactly("weather", "now");
        assertThat(choice.findValuesAsText("arguments")).containsExactly(ARGUMENTS, "{}");
        assertThat(twins.drafted.metric("acceptance_length")).isGreaterThan(1.2);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            'parallel_tool_calls': false                                        | weather | tool_calls
            'max_tokens': 8                                                     | weather | length
            'tool_choice': 'none'                                               |         | stop
            'tool_choice': {'type': 'function', 'function': {'name': 'now'}}    | now     | tool_calls
            """)
    void theChoiceAndTheLimitDecideTheCalls(String field, String called, String reason) {
        JsonNode choice = twins.chat(ASK + ", " + TOOLS + ", " + field);
        assertThat(String.join(" ", choice.findValuesAsText("name"))).isEqualTo(called == null ? "" : called);
        assertThat(choice.get("finish_reason").textValue()).isEqualTo(reason);
        assertThat(choice.at("/message/reasoning_content").textValue()).isEqualTo(THOUGHT);
    }

    @Test
    void thoughtsStayInTheContentUntilTheServerOrTheRequestOptsIn() throws IOException {
        assertThat(twins.chat(ASK).at("/message/content").textValue()).isEqualTo(String.join("", Reciter.AGENT));
        String stopped = ASK + ", 'stop': ['STOP', ' look']";
        assertThat(twins.chat(stopped).at("/message/content").textValue()).isEqualTo("They ask. ");
        JsonNode parted = twins.chat(stopped + ", 'reasoning_effort': 'high'");
        assertThat(parted.at("/message/reasoning_content").textValue()).isEqualTo(THOUGHT);
        assertThat(parted.at("/message/content").textValue()).isEqualTo("Let me");
        try (Twins parsing = new Twins(folder.resolve("agent"), new Call.Defaults(Sampling.greedy(), true))) {
            assertThat(parsing.chat(stopped)).isEqualTo(parted);
            assertThat(parsing.chat(stopped + ", 'include_reasoning': false")
                            .get("message")
                            .has("reasoning_content"))
                    .isFalse();
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "'reasoning_effort': 'none'",
                "'enable_thinking': false",
                "'think': false",
                "'reasoning': {'enabled': false}",
                "'reasoning': {'effort': 'none'}",
                "'thinking': {'type': 'disabled'}",
                "'reasoning_effort': 'low', 'chat_template_kwargs': {'enable_thinking': false}"
            })
    void thinkingCanBeTurnedOffInTheUsualWays(String field) {
        JsonNode message = twins.chat(ASK + ", 'max_tokens': 1, " + field).get("message");
        assertThat(message.has("reasoning_content")).isFalse();
        assertThat(message.get("content").textValue()).isEqualTo("\n\nLet me");
    }

    @Test
    void aHistoryReachesTheTemplateWithOneSystemMessage() {
        assertThat(shown("""
                'messages': [{'role': 'system', 'content': 'One'}, {'role': 'user', 'content': 'Q'}, {'role': 'developer', 'content': 'Two'},
                 {'role': 'assistant', 'content': null, 'reasoning': 'Hm',
                  'tool_calls': [{'id': 'c', 'index': 0, 'function': {'name': 'f', 'arguments': '{\\'a\\': [1]}'}}]},
                 {'role': 'tool', 'tool_call_id': 'c', 'content': [{'type': 'text', 'text': '21'}]},
                 {'role': 'assistant', 'content': 'It is'}], 'continue_final_message': true""")).isEqualTo("""
                <|im_start|>system
                One

                Two<|im_end|>
                <|im_start|>user
                Q<|im_end|>
                <|im_start|>assistant
                <think>Hm</think><tool_call><function=f><parameter=a>[1]</parameter></function></tool_call><|im_end|>
                <|im_start|>tool c
                21<|im_end|>
                <|im_start|>assistant
                It is""");
    }

    @Test
    void callsInJsonAreReadToo() throws IOException {
        List<String> script = List.of(
                "<tool_call>\n{\"name\": \"wea",
                "ther\", \"arguments\": {\"city\"",
                ": \"}</tool_call>\"}",
                "}\n</tool_call>");
        try (Twins next =
                new Twins(Reciter.write(folder.resolve("next"), "json.jinja", script), Call.Defaults.OPENAI)) {
            for (String choice : List.of("auto", "required")) {
                JsonNode message = next.chat(ASK + ", " + TOOLS + ", 'tool_choice': '" + choice + "'")
                        .get("message");
                assertThat(message.has("content")).isFalse();
                assertThat(message.findValuesAsText("arguments")).containsExactly("{\"city\": \"}</tool_call>\"}");
            }
        }
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            'tool_choice': 'required' | tool_choice | no tools
            'tools': [{'function': {'name': 'f'}}], 'tool_choice': {'function': {'name': 'g'}} | tool_choice | 'g'
            'tools': [{'function': {'name': 'f', 'strict': true, 'parameters': {'not': {}}}}] | tools | 'not'
            'tools': [{'function': {'name': 'a b'}}] | tools | name
            'tools': [{'type': 'custom'}] | tools[0].type | function
            'response_format': {'type': 'json_schema', 'json_schema': {'schema': {'uniqueItems': true}}} | response_format | 'uniqueItems'
            'response_format': {'type': 'regex'} | response_format.type | json_schema
            'thinking': {'type': 'enabled', 'budget_tokens': 9} | thinking.budget_tokens | not supported
            'top_logprobs': 2 | logprobs | top_logprobs
            """)
    void aRefusalNamesItsParameterAndItsCause(String fields, String parameter, String cause) {
        HttpResponse<String> response = twins.plain.post(CHAT, "{" + ASK + ", " + fields + "}");
        assertThat(response.statusCode()).isEqualTo(400);
        assertThat(json(response.body()).at("/error/param").textValue()).isEqualTo(parameter);
        assertThat(json(response.body()).at("/error/message").textValue()).contains(cause);
    }

    @Test
    void toolListsAndSchemasHaveLimits() {
        String tools = String.join(",", Collections.nCopies(513, "{'function': {'name': 'f'}}"));
        assertThat(twins.plain
                        .post(CHAT, "{" + ASK + ", 'tools': [" + tools + "]}")
                        .body())
                .contains("limit of 512");
        String schema = "{'description': '" + "a".repeat(1 << 18) + "'}";
        assertThat(twins.plain
                        .post(CHAT, "{" + ASK + ", 'guided_json': " + schema + "}")
                        .body())
                .contains("limit of 262144");
    }

    @Test
    void langChain4jRunsAToolLoopWholeAndStreamed() throws Exception {
        JsonObjectSchema schema = JsonObjectSchema.builder()
                .addStringProperty("city")
                .addIntegerProperty("days")
                .addBooleanProperty("exact")
                .build();
        ChatRequest request = ChatRequest.builder()
                .messages(UserMessage.from("Weather?"))
                .toolSpecifications(ToolSpecification.builder()
                        .name("weather")
                        .parameters(schema)
                        .build())
                .build();
        CompletableFuture<ChatResponse> streamed = new CompletableFuture<>();
        OpenAiStreamingChatModel.builder()
                .baseUrl(twins.drafted.url("/v1"))
                .apiKey(TestServer.KEY)
                .modelName("twin")
                .returnThinking(true)
                .build()
                .chat(request, new StreamingChatResponseHandler() {
                    @Override
                    public void onCompleteResponse(ChatResponse response) {
                        streamed.complete(response);
                    }

                    @Override
                    public void onError(Throwable error) {
                        streamed.completeExceptionally(error);
                    }
                });
        OpenAiChatModel model = OpenAiChatModel.builder()
                .baseUrl(twins.drafted.url("/v1"))
                .apiKey(TestServer.KEY)
                .modelName("twin")
                .returnThinking(true)
                .maxRetries(0)
                .build();
        for (ChatResponse response : List.of(model.chat(request), streamed.get(1, TimeUnit.MINUTES))) {
            assertThat(response.aiMessage().thinking()).isEqualTo(THOUGHT);
            assertThat(response.aiMessage().toolExecutionRequests())
                    .extracting(ToolExecutionRequest::name)
                    .containsExactly("weather", "now");
            ToolExecutionRequest call =
                    response.aiMessage().toolExecutionRequests().getFirst();
            assertThat(json(call.arguments()).get("days").intValue()).isEqualTo(3);
            ChatResponse next = model.chat(
                    UserMessage.from("Weather?"), response.aiMessage(), ToolExecutionResultMessage.from(call, "21"));
            assertThat(next.aiMessage().text()).startsWith("Let me look.");
        }
    }

    @Test
    void theOfficialPythonClientRunsAToolLoopAndParsesAModel() throws Exception {
        twins.drafted.runPython("openai_agent.py", folder);
    }
}
