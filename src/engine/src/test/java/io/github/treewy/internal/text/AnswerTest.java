package io.github.treewy.internal.text;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.Conversation;
import io.github.treewy.FinishReason;
import io.github.treewy.Request;
import io.github.treewy.internal.grammar.ToolDefinition;
import io.github.treewy.model.internal.text.ChatTemplate.Thinking;
import io.github.treewy.model.internal.text.TextStream;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Thoughts and calls as models write them, rightly and wrongly. A bar in a case stands for a line break. */
class AnswerTest {
    private static final List<String> TOOLS = List.of("""
            {"function": {"name": "f", "parameters": {"$defs": {"N": {"type": "number"}}, "properties": {
              "s": {"type": "string"}, "n": {"$ref": "#/$defs/N"}, "b": {"type": "boolean"}, "e": {"enum": ["1", "2"]},
              "o": {"anyOf": [{"type": "string"}, {"type": "null"}]}, "any": {}}}}}""");

    private static String read(String text, FinishReason reason, Random cuts) {
        List<String> pieces = new ArrayList<>();
        for (int at = 0; at < text.length(); at += pieces.getLast().length()) {
            pieces.add(text.substring(at, Math.min(text.length(), at + 1 + cuts.nextInt(1 << cuts.nextInt(8)))));
        }
        Answer answer = new Answer(
                new TextStream(new Words(pieces, Set.of())),
                Request.of(Conversation.of().withTools(TOOLS)),
                ToolDefinition.of(TOOLS),
                Thinking.POSSIBLE);
        IntStream.range(0, pieces.size()).forEach(i -> answer.push(256 + i));
        answer.finish(reason);
        return (answer.reasoning().isEmpty() ? "" : "(" + answer.reasoning() + ")")
                + answer.text()
                + answer.toolCalls().stream()
                        .map(call -> "@" + call.name() + call.arguments())
                        .collect(Collectors.joining());
    }

    private static void assertReadAs(String text, FinishReason reason, String expected) {
        Random cuts = new Random(1);
        String whole = text.replace('|', '\n')
                .replace("<F>", "<tool_call>\n<function=f>\n")
                .replace("</F>", "\n</function>\n</tool_call>")
                .replace("<P=", "<parameter=")
                .replace("</P>", "</parameter>");
        for (int trial = 0; trial < 40; trial++) {
            assertThat(read(whole, reason, cuts)).isEqualTo(expected.replace('|', '\n'));
        }
    }

    @ParameterizedTest
    @CsvSource(delimiter = '~', quoteCharacter = '`', textBlock = """
            <think>|a b|</think>||c| ~ (a b)c|
            a <think>b</think> <tool ~ a <think>b</think> <tool
            <think>use <F></F>?</think>no ~ (use <tool_call>|<function=f>||</function>|</tool_call>?)no
            <think>so<F></F> ~ (so<tool_call>|<function=f>||</function>|</tool_call>)@f{}
            Hi||<F><P=s>|12|</P>|<P=n>|1.50|</P></F>| ~ Hi@f{"s": "12", "n": 1.50}
            <tool_call><function=f><P=s>a</P><P=b>True</P></function></tool_call> ~ @f{"s": "a", "b": true}
            <F><P=s>|| a ||</P></F> ~ @f{"s": "\\n a \\n"}
            <F><P=s>|</P><P=e>|1|</P><P=unknown>|2|</P></F> ~ @f{"s": "", "e": "1", "unknown": "2"}
            <F><P=o>|None|</P><P=o>|3|</P><P=any>|[3]|</P><P=n>|many|</P></F> ~ @f{"o": null, "o": "3", "any": [3], "n": "many"}
            <F><P=s>|a</P> b</tool_call>|</P></F> ~ @f{"s": "a</parameter> b</tool_call>"}
            <F><P=s>|a</F> ~ @f{"s": "a"}
            <F><P=n>|1|</P> ~ @f{"n": 1}
            <F></F>|<F></F>|done ~ done@f{}@f{}
            a <tool_call> is a tag <F></F> ~ a <tool_call> is a tag@f{}
            <tool_call>|{"name": "f", "arguments": {"s": "\\"}"}}|</tool_call> ~ @f{"s": "\\"}"}
            <tool_call>{"arguments": {"n": 1}, "name": "f"}</tool_call>|<tool_call>{"name": "g"}</tool_call> ~ @f{"n":1}@g{}
            <tool_call>{"name": "f", "arguments": "{\\"n\\": 1}"}</tool_call> ~ @f{"n": 1}
            <tool_call>{nonsense}</tool_call> ~ <tool_call>{nonsense}</tool_call>
            """)
    void theResultDoesNotDependOnWhereTokensEnd(String text, String expected) {
        assertReadAs(text, FinishReason.STOP, expected);
    }

    /** A client must not run half a command because its JSON was closed for it. */
    @Test
    void aCallThatTheLimitCutsStaysIncomplete() {
        assertReadAs("<F><P=s>|rm -r /tm", FinishReason.LENGTH, "@f{\"s\": \"rm -r /tm");
        assertReadAs("<F><P=n>|1|</P>|<param", FinishReason.LENGTH, "@f{\"n\": ");
        assertReadAs("<think>a </thi", FinishReason.LENGTH, "(a </thi)");
    }
}
