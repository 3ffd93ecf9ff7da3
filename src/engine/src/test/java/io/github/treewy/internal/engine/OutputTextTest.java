package io.github.treewy.internal.engine;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.FinishReason;
import io.github.treewy.Request;
import io.github.treewy.internal.text.Answer;
import io.github.treewy.model.internal.text.ChatTemplate;
import io.github.treewy.model.internal.text.TextStream;
import io.github.treewy.model.internal.text.Tokenizer;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.Chars;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.StringLength;

class OutputTextTest {
    private static final class Bytes implements Tokenizer {
        @Override
        public int[] encode(String text) {
            byte[] bytes = text.getBytes(StandardCharsets.UTF_8);
            return IntStream.range(0, bytes.length).map(i -> bytes[i] & 0xff).toArray();
        }

        @Override
        public byte[] bytes(int token) {
            return new byte[] {(byte) token};
        }

        @Override
        public Set<Integer> specialTokens() {
            return Set.of();
        }

        @Override
        public int size() {
            return 256;
        }
    }

    @Property(seed = "3", tries = 500)
    void thePiecesJoinToTheTextBeforeTheFirstStop(
            @ForAll @Chars({'a', 'b', '你'}) @StringLength(max = 20) String text,
            @ForAll @Chars({'a', 'b', '你'}) @StringLength(min = 1, max = 4) String stop,
            @ForAll @IntRange(min = 1, max = 5) int tokensARound) {
        Request request = Request.of("").withStopStrings(List.of("never", stop));
        Answer output = new Answer(new TextStream(new Bytes()), request, List.of(), ChatTemplate.Thinking.NONE);
        StringBuilder streamed = new StringBuilder();
        int[] tokens = new Bytes().encode(text);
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
