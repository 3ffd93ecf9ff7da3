package io.github.treewy.app.internal;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.Request;
import io.github.treewy.TreeWy;
import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Pattern;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Compiles and runs the examples in tests/consumer. */
class ExamplesTest {
    private static final Path ROOT = Path.of(System.getProperty("treewy.root"));
    private static final Path DEMO = ROOT.resolve("hybrid-model/demo");

    @TempDir
    Path classes;

    private String run(String name) throws Exception {
        String source = ROOT.resolve("tests/consumer/src/main/java/example/" + name + ".java")
                .toString();
        assertThat(ToolProvider.getSystemJavaCompiler().run(null, null, null, "-d", classes.toString(), source))
                .isZero();
        ByteArrayOutputStream printed = new ByteArrayOutputStream();
        PrintStream original = System.out;
        System.setOut(new PrintStream(printed, true, StandardCharsets.UTF_8));
        try (URLClassLoader loader =
                new URLClassLoader(new URL[] {classes.toUri().toURL()})) {
            Object arguments = new String[] {DEMO.toString()};
            loader.loadClass("example." + name)
                    .getMethod("main", String[].class)
                    .invoke(null, arguments);
        } finally {
            System.setOut(original);
        }
        return printed.toString(StandardCharsets.UTF_8);
    }

    @ParameterizedTest
    @ValueSource(strings = {"Generate", "CustomDrafter", "SimilarStates"})
    void anExampleWritesPlainDecodingsText(String name) throws Exception {
        try (TreeWy plain = TreeWy.open(
                DEMO, EngineOptions.builder().drafter(DrafterKind.NONE).build())) {
            String text = plain.generate(Request.of("ROMEO:").withMaxTokens(64)).text();
            assertThat(run(name)).startsWith(text).contains("tokens a round");
        }
    }

    @ParameterizedTest
    @CsvSource({"README.md, Generate", "docs/api.md, CustomDrafter", "docs/api.md, KernelsAlone"})
    void aPageQuotesItsExample(String page, String name) throws Exception {
        String source = Files.readString(ROOT.resolve("tests/consumer/src/main/java/example/" + name + ".java"));
        assertThat(Pattern.compile("(?s)```java(.*?)```")
                        .matcher(Files.readString(ROOT.resolve(page)))
                        .results()
                        .map(block -> block.group(1)))
                .anySatisfy(block -> assertThat(source).containsIgnoringWhitespaces(block));
    }

    /** By the recurrence, the root takes the state from (1, 2) to (2, 2), and its children to (4, 2) and (2, 5). */
    @Test
    void theKernelExampleFollowsTheRecurrence() throws Exception {
        assertThat(run("KernelsAlone").lines()).containsExactly("outputs [4.0, 6.0, 7.0]", "state [2.0, 5.0]");
    }
}
