package io.github.treewy.model.internal.checkpoint;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.Fixtures;
import io.github.treewy.model.internal.gguf.GgufFile;
import io.github.treewy.model.internal.io.Json;
import io.github.treewy.model.internal.io.TextFiles;
import io.github.treewy.model.internal.jinja.JinjaTemplate;
import io.github.treewy.model.internal.safetensors.Safetensors;
import io.github.treewy.model.internal.safetensors.Tensor;
import io.github.treewy.model.internal.tensor.QuantisationConfig;
import io.github.treewy.model.internal.text.GgufTokenizer;
import io.github.treewy.model.internal.text.Tokenizer;
import io.github.treewy.model.internal.text.TokenizerJson;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** The fuzz targets. Whatever the bytes, a parser succeeds or throws {@link BadInputException}. */
enum Parser {
    CONFIG(Parser::config),
    TOKENIZER(Parser::tokenizer),
    TEMPLATE(Parser::template),
    SAFETENSORS(Parser::safetensors),
    GGUF(Parser::gguf);

    private static final String TEXT = "It's 12 <|im_end|> trees\n";

    @SuppressWarnings("ImmutableEnumChecker") // Each is a static method.
    private final Consumer<byte[]> parse;

    Parser(Consumer<byte[]> parse) {
        this.parse = parse;
    }

    /** Whether the bytes were accepted. */
    boolean feed(byte[] bytes) {
        try {
            parse.accept(bytes);
            return true;
        } catch (BadInputException refusal) {
            assertThat(refusal.getMessage()).isNotBlank().doesNotContain("\n", "\r");
            return false;
        }
    }

    /** Valid inputs. */
    Stream<byte[]> seeds() {
        String header = "{\"__metadata__\":{},\"t\":{\"dtype\":\"F16\",\"shape\":[1,2],\"data_offsets\":[0,4]}}";
        return switch (this) {
            case CONFIG -> Stream.of("published", "moe", "next").map(name -> fixture(name + "/config.json"));
            case TOKENIZER -> Stream.of(smallTokenizer());
            case TEMPLATE -> Stream.of("turns", "spacing").map(name -> fixture("text/" + name + ".jinja"));
            case SAFETENSORS -> Stream.of(((char) header.length() + "\0".repeat(7) + header + "data").getBytes(UTF_8));
            case GGUF ->
                Stream.of(
                        Arrays.copyOf(fixture("gguf-next/model.gguf"), 5000),
                        Arrays.copyOf(fixture("gguf-moe/model.gguf"), 8000),
                        fixture("text/vocabulary.gguf"));
        };
    }

    private static byte[] smallTokenizer() {
        ObjectNode json =
                (ObjectNode) Json.read(Fixtures.path("text/tokenizer.json")).node();
        ObjectNode vocabulary = json.withObject("/model").putObject("vocab");
        List.of("It", "I", "t", "'", "s", "1", "2", "r", "e", "Ġ", "Ċ")
                .forEach(token -> vocabulary.put(token, vocabulary.size()));
        json.withObject("/model")
                .putArray("merges")
                .add("I t")
                .addArray()
                .add("I")
                .add("t");
        return json.toString().getBytes(UTF_8);
    }

    private static byte[] fixture(String name) {
        try {
            return Files.readAllBytes(Fixtures.path(name));
        } catch (IOException e) {
            throw new AssertionError(e);
        }
    }

    private static void config(byte[] bytes) {
        HfConfig config = new HfConfig(Json.parse(TextFiles.decode(bytes, "f"), "f"));
        assertThat(config.architecture().config().delta().channels()).isPositive();
        assertThat(config.refusals()).doesNotContainNull();
        assertThat(QuantisationConfig.read(config.sections(), Optional.empty())).isNotNull();
    }

    private static void tokenizer(byte[] bytes) {
        use(TokenizerJson.parse(new ByteArrayInputStream(bytes), "f", Json.parse("{}", "f")));
    }

    private static void template(byte[] bytes) {
        Map<String, ?> variables = Map.of("messages", List.of(Map.of("role", "user", "content", TEXT)));
        assertThat(new JinjaTemplate(new String(bytes, UTF_8)).render(variables))
                .isNotNull();
    }

    private static void safetensors(byte[] bytes) {
        for (Tensor tensor :
                Safetensors.parse(MemorySegment.ofArray(bytes), "f").values()) {
            assertThat(tensor.toDoubles()).hasSizeLessThan(bytes.length);
        }
    }

    /** The input is a header. Zeros stand in for the weights, so that mutations fall where they matter. */
    private static void gguf(byte[] bytes) {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment content = arena.allocate(bytes.length + 400_000L).copyFrom(MemorySegment.ofArray(bytes));
            GgufFile file = new GgufFile(content, "f");
            GgufTokenizer.read(file)
                    .ifPresentOrElse(
                            Parser::use,
                            () -> assertThat(new OpenCheckpoint(
                                                    new ModelLocation(Path.of("f"), "f"),
                                                    new GgufModel(file, _ -> file, null),
                                                    arena)
                                            .stopTokens())
                                    .isNotNull());
        }
    }

    private static void use(Tokenizer tokenizer) {
        for (int token : tokenizer.encode(TEXT)) {
            assertThat(token).isBetween(0, tokenizer.size() - 1);
            assertThat(tokenizer.bytes(token)).isNotNull();
        }
    }
}
