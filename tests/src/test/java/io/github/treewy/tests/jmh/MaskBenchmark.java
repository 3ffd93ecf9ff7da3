package io.github.treewy.tests.jmh;

import io.github.treewy.Request;
import io.github.treewy.internal.grammar.AnswerGrammar;
import io.github.treewy.internal.grammar.Grammar;
import io.github.treewy.internal.grammar.GrammarState;
import io.github.treewy.internal.grammar.TokenTrie;
import io.github.treewy.model.internal.gguf.GgufFile;
import io.github.treewy.model.internal.text.ChatTemplate;
import io.github.treewy.model.internal.text.GgufTokenizer;
import io.github.treewy.model.internal.text.Tokenizer;
import java.lang.foreign.Arena;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Fork;
import org.openjdk.jmh.annotations.Measurement;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.Warmup;

/** One operation masks a row for every token of an answer, from a new automaton. Run it with {@code tests/bench}. */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.AverageTime)
@OutputTimeUnit(TimeUnit.MILLISECONDS)
@Warmup(iterations = 3, time = 1)
@Measurement(iterations = 5, time = 1)
@Fork(1)
public class MaskBenchmark {
    private static final String ANSWER = """
            {"name": "Juliet Capulet", "age": 13, "story": "She meets the son of her father's enemy at a feast, marries him \
            in secret on the next day, and takes a potion that makes her seem dead, of which he is never told."}""";

    /** A GGUF with a tokenizer, such as llama.cpp's ggml-vocab-qwen35.gguf. */
    @Param("")
    public String vocabulary;

    /** Whether the strings have a maxLength, so that no mask serves twice. */
    @Param({"false", "true"})
    public boolean bounded;

    private Grammar grammar;
    private TokenTrie trie;
    private int[] tokens;
    private float[] logits;

    @Setup
    public void read() {
        try (Arena arena = Arena.ofConfined()) {
            Path file = Path.of(vocabulary.isEmpty() ? "tests/fixtures/text/vocabulary.gguf" : vocabulary);
            Tokenizer tokenizer = GgufTokenizer.read(GgufFile.read(file, arena)).orElseThrow();
            trie = new TokenTrie(tokenizer, tokenizer.size());
            tokens = tokenizer.encode(ANSWER);
            logits = new float[tokenizer.size()];
        }
        String schema = "{\"properties\": {\"name\": TEXT, \"age\": {\"type\": \"integer\"}, \"story\": TEXT}}"
                .replace("TEXT", bounded ? "{\"maxLength\": 400}" : "{\"type\": \"string\"}");
        grammar = AnswerGrammar.of(
                Request.of("").withJsonSchema(schema),
                List.of(),
                ChatTemplate.ToolSyntax.NONE,
                ChatTemplate.Thinking.NONE);
    }

    @Benchmark
    public GrammarState answer() {
        GrammarState state = GrammarState.start(grammar, trie, Set.of());
        for (int token : tokens) {
            state.mask(logits);
            state = state.after(token);
        }
        return state;
    }
}
