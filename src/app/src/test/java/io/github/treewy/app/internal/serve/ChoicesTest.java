package io.github.treewy.app.internal.serve;

import static io.github.treewy.app.internal.serve.TestServer.CHAT;
import static io.github.treewy.app.internal.serve.TestServer.COMPLETIONS;
import static io.github.treewy.app.internal.serve.TestServer.json;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ArrayNode;
import io.github.treewy.Prompt;
import io.github.treewy.Sampling;
import java.io.IOException;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Several choices, log-probabilities, formats and the rest, on the demo model with and without a tree. */
class ChoicesTest {
    private static final String HELLO = "'messages': [{'role': 'user', 'content': 'Good morrow'}]";
    private static final String SCHEMA = """
            {'type': 'object', 'required': ['who', 'age'], 'properties':
              {'who': {'type': 'string', 'minLength': 20, 'maxLength': 40}, 'age': {'type': 'integer', 'minimum': 13, 'maximum': 19}}}""";

    private static Twins twins;

    @BeforeAll
    static void start() throws IOException {
        twins = new Twins(TestServer.DEMO, Call.Defaults.OPENAI);
    }

    @AfterAll
    static void stop() {
        twins.close();
    }

    private static void assertValid(String text) {
        assertThat(json(text).get("who").textValue()).hasSizeBetween(20, 40);
        assertThat(json(text).get("age").intValue()).isBetween(13, 19);
    }

    @Test
    void eachPromptGetsNChoicesWithConsecutiveSeeds() {
        String fields = "'prompt': ['ROMEO:', 'JULIET:'], 'n': 3, 'seed': 4";
        List<String> texts = twins.choices(COMPLETIONS, fields).findValuesAsText("text");
        assertThat(texts).hasSize(6).doesNotHaveDuplicates();
        assertThat(twins.choices(COMPLETIONS, "'prompt': 'JULIET:', 'seed': 6").findValuesAsText("text"))
                .containsExactly(texts.getLast());
        JsonNode usage = twins.plain
                .answer(COMPLETIONS, "{'prompt': [1, 2], 'n': 3, 'ignore_eos': true}")
                .get("usage");
        assertThat(usage.get("total_tokens").intValue()).isEqualTo(2 + 3 * 16);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"'temperature': 0", "'seed': 1", "'seed': 2, 'top_k': 5, 'top_p': 0.9, 'presence_penalty': 1"})
    void aSchemaIsKeptAndDraftsAreStillAccepted(String sampling) {
        double before = twins.drafted.metric("accepted_tokens_total") - twins.drafted.metric("rounds_total");
        JsonNode choice = twins.chat(HELLO + ", " + sampling
                + ", 'response_format': {'type': 'json_schema', 'json_schema': {'name': 'p', 'schema': " + SCHEMA
                + "}}");
        assertThat(choice.get("finish_reason").textValue()).isEqualTo("stop");
        assertValid(choice.at("/message/content").textValue());
        assertThat(twins.drafted.metric("accepted_tokens_total") - twins.drafted.metric("rounds_total"))
                .isGreaterThan(before);
    }

    @Test
    void aModelThatKnowsNoToolsCanBeMadeToCallOne() {
        JsonNode choice = twins.chat(HELLO
                + ", 'seed': 3, 'tool_choice': 'required', 'parallel_tool_calls': false, 'tools': [{'function': {'name': 'greet', 'parameters': "
                + SCHEMA + "}}]");
        assertThat(choice.get("finish_reason").textValue()).isEqualTo("tool_calls");
        assertValid(choice.at("/message/tool_calls/0/function/arguments").textValue());
    }

    @Test
    void jsonModeGivesAnObject() {
        int quote = twins.plain.engine.encode(Prompt.text("}"))[0];
        JsonNode choice = twins.chat(HELLO + ", 'seed': 1, 'response_format': {'type': 'json_object'}, 'logit_bias': {'"
                + quote + "': 100}");
        assertThat(json(choice.at("/message/content").textValue()).isObject()).isTrue();
    }

    @Test
    void stopTokensWaitForTheLeastLength() {
        String fields =
                "'prompt': 'ROMEO:', 'temperature': 0, 'logit_bias': {'70': 100}, 'stop_token_ids': [70], 'min_tokens': 5, 'return_token_ids': true";
        JsonNode ids = twins.choices(COMPLETIONS, fields).at("/0/token_ids");
        assertThat(ids.valueStream().map(JsonNode::intValue))
                .hasSize(6)
                .containsOnlyOnce(70)
                .endsWith(70);
    }

    @Test
    void logprobsAreTheSameWholeStreamedAndWithATree() {
        String body = "'prompt': 'ROMEO: é', 'seed': 1, 'echo': true, 'logprobs': 3}";
        JsonNode whole = twins.plain.answer(COMPLETIONS, "{" + body).at("/choices/0");
        JsonNode streamed = Twins.join(twins.drafted.chunks(COMPLETIONS, "{'stream': true, " + body))
                .get(0);
        assertThat(streamed.get("text").textValue())
                .startsWith("ROMEO: é")
                .isEqualTo(whole.get("text").textValue());
        Comparator<JsonNode> close =
                (a, b) -> (a.isNumber() ? Math.abs(a.doubleValue() - b.doubleValue()) < 1e-3 : a.equals(b)) ? 0 : 1;
        assertThat(streamed.get("logprobs").equals(close, whole.get("logprobs")))
                .as("%s%n%s", streamed, whole)
                .isTrue();
        assertThat(whole.at("/logprobs/tokens").toString()).contains("bytes:\\\\xc3");
    }

    /** The fixture holds transformers' logits after its prompt. */
    @Test
    void aPromptIsScoredAsTransformersScoresIt() throws IOException {
        JsonNode expected = json(Files.readString(TestServer.TINY.resolve("expected.json")));
        double[] logits = expected.at("/logits/0")
                .valueStream()
                .mapToDouble(JsonNode::doubleValue)
                .toArray();
        double logSum = Math.log(Arrays.stream(logits).map(Math::exp).sum());
        ArrayNode prompt = expected.get("prompt").deepCopy();
        String body = "{'prompt': " + prompt.add(7) + ", 'echo': true, 'logprobs': 20, 'max_tokens': 0}";
        try (Twins tiny = new Twins(TestServer.TINY, Call.Defaults.OPENAI)) {
            for (TestServer server : List.of(tiny.plain, tiny.drafted)) {
                JsonNode reply = server.answer(COMPLETIONS, body);
                JsonNode scores = reply.at("/choices/0/logprobs");
                assertThat(reply.at("/usage/completion_tokens").intValue()).isZero();
                assertThat(scores.get("token_logprobs"))
                        .hasSize(prompt.size())
                        .first()
                        .matches(JsonNode::isNull);
                assertThat(scores.get("token_logprobs").get(prompt.size() - 1).doubleValue())
                        .isCloseTo(logits[7] - logSum, within(1e-3));
                JsonNode top = scores.get("top_logprobs").get(prompt.size() - 1);
                IntStream.range(0, logits.length)
                        .boxed()
                        .sorted(Comparator.comparingDouble(id -> -logits[id]))
                        .limit(20)
                        .forEach(id -> assertThat(top.get("token_id:" + id).doubleValue())
                                .isCloseTo(logits[id] - logSum, within(1e-3)));
            }
        }
    }

    @Test
    void everyChunkCanCarryItsUsageAndTheFirstComesWithAToken() {
        List<JsonNode> chunks = twins.drafted.chunks(
                CHAT,
                "{" + HELLO + ", 'max_tokens': 12, 'ignore_eos': true, 'stream': true,"
                        + " 'stream_options': {'include_usage': true, 'continuous_usage_stats': true}}");
        assertThat(chunks.getFirst().at("/choices/0/delta/role").textValue()).isEqualTo("assistant");
        assertThat(chunks.stream()
                        .map(chunk -> chunk.at("/usage/completion_tokens").intValue())
                        .toList())
                .isSorted()
                .doesNotContain(0)
                .endsWith(12, 12);
    }

    @Test
    void theModelsDefaultsFillWhatARequestLeavesUnset() {
        Sampling own = Sampling.builder()
                .temperature(0.6)
                .topK(20)
                .topP(0.95)
                .repetitionPenalty(1.1)
                .build();
        Call call = Call.read(
                new Parameters(json("{\"prompt\": \"a\", \"top_k\": -1}"), ""), false, new Call.Defaults(own, false));
        assertThat(call.requests().getFirst().sampling())
                .usingRecursiveComparison()
                .isEqualTo(Sampling.builder()
                        .temperature(0.6)
                        .topP(0.95)
                        .repetitionPenalty(1.1)
                        .build());
    }
}
