package io.github.treewy.tests.release;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.tests.engine.Fixture;
import io.github.treewy.tests.kernel.Run;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** The latest release's flags and JSON fields, which {@code tests/release} lists, are all still there. */
class CommandLineTest {
    private static final Pattern OPTION = Pattern.compile("(?m)^ {2,6}(?:-\\w, )?(--[\\w\\[\\]-]+)");

    static Stream<Arguments> flags() throws IOException {
        return Files.readAllLines(Fixture.ROOT.resolve("tests/release/flags.txt")).stream()
                .filter(line -> !line.startsWith("#"))
                .map(line -> Arguments.of((Object[]) line.split(": ", 2)));
    }

    /** {@code compare} takes minutes, so its own test checks its fields. */
    static Stream<Arguments> fields() throws IOException {
        return JsonFields.ofTheRelease().entrySet().stream()
                .filter(entry -> !entry.getKey().equals("compare"))
                .map(entry -> Arguments.of(entry.getKey(), entry.getValue()));
    }

    @ParameterizedTest(name = "{0}")
    @MethodSource("flags")
    void aCommandKeepsItsFlags(String command, String flags) {
        String help = Run.of(command, "--help").succeeded().out();
        assertThat(OPTION.matcher(help).results().map(option -> option.group(1)))
                .contains(flags.split(" ", -1));
    }

    @ParameterizedTest(name = "{0}")
    @MethodSource("fields")
    void aCommandKeepsItsJsonFields(String command, List<String> fields, @TempDir Path folder) throws IOException {
        List<String> words = Stream.of((command + " --json").split(" ", -1))
                .map(word -> word.replace("TEMP", folder.toString()).replace("ROOT", Fixture.ROOT.toString()))
                .toList();
        assertThat(JsonFields.of(Run.of(words).json())).containsAll(fields);
    }
}
