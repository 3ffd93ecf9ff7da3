package io.github.treewy.tests.kernel;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.github.treewy.app.internal.Main;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.util.List;
import java.util.stream.Stream;

/** One command line, run in this process. A string is split at spaces, and the elements of a list are not. */
public record Run(int code, String out, String err) {
    public static Run of(Object... arguments) {
        StringWriter out = new StringWriter();
        StringWriter err = new StringWriter();
        String[] line = Stream.of(arguments)
                .flatMap(argument -> switch (argument) {
                    case String words -> Stream.of(words.split(" "));
                    case List<?> whole -> whole.stream().map(String::valueOf);
                    default -> Stream.of(argument.toString());
                })
                .toArray(String[]::new);
        int code = Main.run(new PrintWriter(out), new PrintWriter(err), line);
        return new Run(code, out.toString(), err.toString());
    }

    public Run succeeded() {
        assertThat(code).as(err).isZero();
        return this;
    }

    public JsonNode json() throws IOException {
        return new ObjectMapper().readTree(succeeded().out);
    }

    public void refused(String cause) {
        assertThat(code).as(err).isEqualTo(2);
        assertThat(out).isEmpty();
        assertThat(err.lines().toList().getLast()).startsWith("treewy: ").contains(cause);
    }
}
