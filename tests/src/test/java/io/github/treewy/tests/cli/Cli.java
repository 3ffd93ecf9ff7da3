package io.github.treewy.tests.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.github.treewy.app.internal.Main;
import io.github.treewy.tests.engine.Fixture;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;

/** What a command line printed and returned. */
record Cli(int code, String out, String err) {
    static Cli run(String... args) {
        System.setProperty("treewy.demo", Fixture.DEMO.toString());
        StringWriter out = new StringWriter();
        StringWriter err = new StringWriter();
        int code = Main.run(new PrintWriter(out), new PrintWriter(err), args);
        return new Cli(code, out.toString(), err.toString());
    }

    JsonNode json() throws IOException {
        assertThat(code).as(err).isZero();
        return new ObjectMapper().readTree(out);
    }

    void assertRefused(String cause) {
        assertThat(code).as(err).isEqualTo(2);
        assertThat(out).isEmpty();
        assertThat(err.replaceAll("INFO Compiling .*\n", ""))
                .hasLineCount(1)
                .startsWith("treewy: ")
                .contains(cause)
                .doesNotContain("Exception");
    }
}
