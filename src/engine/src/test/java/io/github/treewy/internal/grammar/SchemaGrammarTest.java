package io.github.treewy.internal.grammar;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.networknt.schema.InputFormat;
import com.networknt.schema.SchemaRegistry;
import com.networknt.schema.SpecificationVersion;
import io.github.treewy.Conversation;
import io.github.treewy.FinishReason;
import io.github.treewy.Request;
import io.github.treewy.ToolChoice;
import io.github.treewy.core.BadInputException;
import io.github.treewy.internal.text.Answer;
import io.github.treewy.internal.text.Words;
import io.github.treewy.model.internal.text.ChatTemplate.Thinking;
import io.github.treewy.model.internal.text.ChatTemplate.ToolSyntax;
import io.github.treewy.model.internal.text.TextStream;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

/** Random walks through each schema's grammar, judged by a validator that others wrote. JSON has single quotes here. */
class SchemaGrammarTest {
    private static final int STOP = 256;
    private static final Words WORDS = new Words(
            List.of(
                    "<|end|>",
                    "<|control|>",
                    "<tool_call>",
                    "\"",
                    "\",",
                    "\"}",
                    "}",
                    "]",
                    "\n</parameter>",
                    "</parameter>",
                    "\n</",
                    "null",
                    "12",
                    ".5",
                    "é",
                    "\": "),
            Set.of(STOP, 257, 258));
    private static final TokenTrie TRIE = new TokenTrie(WORDS, WORDS.size());
    private static final SchemaRegistry VALIDATOR =
            SchemaRegistry.withDefaultDialect(SpecificationVersion.DRAFT_2020_12);

    /** A schema, and a valid text that its grammar must match. */
    static Stream<Arguments> schemas() {
        return """
                true ~ {'a': [1.5e3, null, {'b': '\\u00e9\\ud83d\\ude00\\n'}], 'c':false}
                {'type': 'string', 'minLength': 2, 'maxLength': 3} ~ '😀é\\''
                {'type': ['integer', 'null'], 'minimum': -12, 'exclusiveMaximum': 105} ~ -12
                {'type': 'integer', 'minimum': 995, 'maximum': 1203, 'multipleOf': 7} ~ 1001
                {'type': 'number', 'exclusiveMinimum': 0, 'maximum': 1} ~ 0.0625
                {'type': 'number', 'maximum': -2.5, 'multipleOf': 0.25} ~ -30.75
                {'type': 'string', 'enum': ['a', 'b\\'c', 'long', 3], 'maxLength': 3} ~ 'b\\'c'
                {'const': {'a': [1, true]}} ~ {'a': [1,true]}
                {'type': 'string', 'pattern': '^(?:[a-cα-ω]+|\\\\d{2,3})-[^a-z]?$'} ~ 'aβ-\\''
                {'type': 'string', 'pattern': '2.}'} ~ 'x2-}y'
                {'type': 'string', 'format': 'date-time'} ~ '2024-02-29T23:59:00.5+01:00'
                {'type': 'string', 'format': 'duration'} ~ 'P1DT2H'
                {'type': 'string', 'format': 'uuid'} ~ '123e4567-e89b-12d3-a456-426614174000'
                {'type': 'string', 'format': 'ipv4'} ~ '192.0.2.255'
                {'type': 'string', 'format': 'uri'} ~ 'https://example.org/a?b=%20#c'
                {'type': 'array', 'items': {'type': 'boolean'}, 'minItems': 1, 'maxItems': 2} ~ [true, false]
                {'type': 'array', 'prefixItems': [{'const': 1}, {'type': 'string'}], 'items': false, 'minItems': 1} ~ [1, 'a']
                {'type': 'object', 'additionalProperties': {'type': 'integer'}, 'propertyNames': {'maxLength': 2}, 'minProperties': 1} ~ {'k': 1, 'l': 2}
                {'properties': {'a': {'type': 'null'}, 'b': {'type': 'string'}, 'c': false, 'd': {}}, 'required': ['b', 'e']} ~ {'b': '', 'e': 1}
                {'properties': {'a': {'type': 'null'}, 'b': {'type': 'null'}}} ~ {'b': null}
                {'$defs': {'n': {'type': 'object', 'properties': {'next': {'$ref': '#/properties/v/$defs/n'}}}}, '$ref': '#/properties/v/$defs/n'} ~ {'next': {'next': {}}}
                {'allOf': [{'type': 'object', 'properties': {'a': {'type': 'number'}}}, {'properties': {'a': {'type': 'integer'}}, 'required': ['a']}]} ~ {'a': 1}
                {'type': 'string', 'anyOf': [{'maxLength': 1}, {'minLength': 4}]} ~ 'four'
                {'type': 'object', 'required': ['k'], 'oneOf': [{'properties': {'k': {'const': 1}}}, {'properties': {'k': {'const': 2}, 'x': {}}}]} ~ {'k': 2, 'x': 0}
                """.replace('\'', '"').lines().map(line -> line.split(" ~ ", 2)).map(pair -> Arguments.of(
                "{\"type\": \"object\", \"required\": [\"v\"], \"properties\": {\"v\": " + pair[0] + "}}",
                "{\"v\": " + pair[1] + "}"));
    }

    private static void assertValid(String schema, String text) {
        assertThat(VALIDATOR
                        .getSchema(schema)
                        .validate(
                                text,
                                InputFormat.JSON,
                                context -> context.executionConfig(config -> config.formatAssertionsEnabled(true))))
                .as(text)
                .isEmpty();
        Schemas.parse(text, "the answer");
    }

    /** Each step checks the mask against the tokens one by one. Longer tokens are preferred, and many of them close. */
    private static Answer walk(Request request, ToolSyntax syntax, Random random) {
        List<ToolDefinition> tools = ToolDefinition.of(request);
        GrammarState state =
                GrammarState.start(AnswerGrammar.of(request, tools, syntax, Thinking.NONE), TRIE, Set.of(STOP));
        Answer answer = new Answer(new TextStream(WORDS), request, tools, Thinking.NONE);
        while (!state.isComplete()) {
            float[] logits = new float[WORDS.size()];
            state.mask(logits);
            GrammarState now = state;
            int[] allowed = IntStream.range(0, logits.length)
                    .filter(token -> logits[token] == 0)
                    .toArray();
            assertThat(IntStream.range(0, logits.length)
                            .filter(token -> now.after(token) != null)
                            .toArray())
                    .isEqualTo(allowed);
            assertThat(logits[257]).isInfinite();
            int token = allowed[
                    allowed.length
                            - 1
                            - random.nextInt(random.nextBoolean() ? Math.min(12, allowed.length) : allowed.length)];
            state = state.after(token);
            answer.push(token);
        }
        answer.finish(FinishReason.STOP);
        return answer;
    }

    @ParameterizedTest
    @MethodSource("schemas")
    void everyAnswerAndEveryForcedCallIsValid(String schema, String example) {
        assertValid(schema, example);
        assertThat(new Grammar(AnswerGrammar.format(schema)).matches(example))
                .as(example)
                .isTrue();
        Request answer = Request.of("").withJsonSchema(schema);
        Request call = Request.of(
                        Conversation.of().withTools(List.of("{\"name\": \"f\", \"parameters\": " + schema + "}")))
                .withToolChoice(new ToolChoice(ToolChoice.Mode.REQUIRED, Set.of(), false));
        Random random = new Random(schema.hashCode());
        for (int trial = 0; trial < Integer.getInteger("treewy.walks", 6); trial++) {
            assertValid(schema, walk(answer, ToolSyntax.NONE, random).text());
            for (ToolSyntax syntax : List.of(ToolSyntax.JSON, ToolSyntax.XML)) {
                assertValid(
                        schema,
                        walk(call, syntax, random).toolCalls().getFirst().arguments());
            }
        }
    }

    @Test
    void aBoundedIntegerMatchesExactlyItsRange() {
        Grammar grammar = new Grammar(AnswerGrammar.format(
                "{\"type\": \"integer\", \"exclusiveMinimum\": -31, \"maximum\": 204.5, \"multipleOf\": 3}"));
        assertThat(IntStream.range(-400, 400)
                        .filter(value -> grammar.matches(String.valueOf(value)))
                        .toArray())
                .isEqualTo(IntStream.rangeClosed(-10, 68).map(i -> 3 * i).toArray());
    }

    @ParameterizedTest
    @CsvSource(delimiter = '~', quoteCharacter = '`', textBlock = """
            {'items': {'not': {}}} ~ 'not'
            {'type': 'array', 'uniqueItems': true} ~ 'uniqueItems'
            {'pattern': '(?=a)'} ~ 'pattern'
            {'pattern': '[a'} ~ 'pattern'
            {'pattern': 'a', 'maxLength': 3} ~ 'pattern'
            {'format': 'binary'} ~ 'format'
            {'oneOf': [{'type': 'integer'}, {'type': 'number'}]} ~ 'oneOf'
            {'allOf': [{'properties': {'a': {}}, 'additionalProperties': false}, {'properties': {'b': {}}}]} ~ 'additionalProperties'
            {'$ref': 'other.json'} ~ '$ref'
            {'anyOf': [{'$ref': '#'}]} ~ back to itself
            {'type': 'text'} ~ 'type'
            {'maxLength': -1} ~ 'maxLength'
            {'type': 'object', 'properties': {'a': {'$ref': '#'}}, 'required': ['a']} ~ no value
            {'type': 'integer', 'minimum': 0.2, 'maximum': 0.8} ~ no value
            [] ~ must be an object
            """)
    void whatCannotBeEnforcedIsRefusedByName(String schema, String cause) {
        assertThatThrownBy(() -> Request.of("").withJsonSchema(schema.replace('\'', '"')))
                .isInstanceOf(BadInputException.class)
                .hasMessageContaining(cause);
    }

    @Test
    @Timeout(60)
    void aSchemaThatExplodesIsRefused() {
        String either = "{\"anyOf\": [{}, {}]}";
        assertThatThrownBy(() -> Request.of("")
                        .withJsonSchema("{\"allOf\": [" + String.join(",", Collections.nCopies(40, either)) + "]}"))
                .hasMessageContaining("subschemas");
        Grammar nested = new Grammar(AnswerGrammar.format("{\"pattern\": \"^((a?){99999}){99999}$\"}"));
        assertThatThrownBy(() -> nested.matches("\"a\"")).hasMessageContaining("too many ways");
    }
}
