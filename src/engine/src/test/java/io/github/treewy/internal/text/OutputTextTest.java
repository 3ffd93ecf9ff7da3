package io.github.treewy.internal.text;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.FinishReason;
import io.github.treewy.Request;
import io.github.treewy.model.internal.text.ChatTemplate;
import io.github.treewy.model.internal.text.TextStream;
import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.Chars;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.StringLength;

class OutputTextTest {
    @Property(seed = "3", tries = 500)
    void thePiecesJoinToTheTextBeforeTheFirstStop(
            @ForAll @Chars({'a', 'b', '你'}) @StringLength(max = 20) String text,
            @ForAll @Chars({'a', 'b', '你'}) @StringLength(min = 1, max = 4) String stop,
            @ForAll @IntRange(min = 1, max = 5) int tokensARound) {
        Request request = Request.of("").withStopStrings(List.of("never", stop));
        Answer output = new Answer(new TextStream(Words.BYTES), request, List.of(), ChatTemplate.Thinking.NONE);
        StringBuilder streamed = new StringBuilder();
        int[] tokens = Words.BYTES.encode(text);
        boolean stopped = false;
        for (int i = 0; i < tokens.length && !stopped; i++) {
            stopped = output.push(tokens[i]);
            if (!stopped && i % tokensARound == 0) {
                output.report(streamed::append);
            }
        }
        output.finish(FinishReason.STOP);
        output.report(streamed::append);
        assertThat(stopped).isEqualTo(text.contains(stop));
        assertThat(streamed.toString())
                .isEqualTo(stopped ? text.substring(0, text.indexOf(stop)) : text)
                .isEqualTo(output.text());
    }
}
