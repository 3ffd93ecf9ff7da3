package io.github.treewy.tests.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LauncherTest {
    @TempDir
    Path folder;

    private Cli shell(String lines) throws IOException, InterruptedException {
        return new Shell(folder).run(lines);
    }

    @Test
    void aPromptKeepsItsCharactersAsAnArgumentAndOnStandardInput() throws Exception {
        String flags = " --json --max-tokens 1 --backend cpu";
        var expected = Cli.run("generate", "@Roméo 你好", "--json", "--max-tokens=1", "--backend=cpu")
                .json()
                .get("prompt_ids");
        assertThat(shell("treewy generate '@Roméo 你好'" + flags).json().get("prompt_ids"))
                .isEqualTo(expected);
        assertThat(shell("printf '@Roméo 你好' | treewy generate" + flags).json().get("prompt_ids"))
                .isEqualTo(expected);
    }

    @Test
    void aBackEndThatCannotRunIsAnErrorOfOneLine() throws Exception {
        shell("export TORNADOVM_HOME=none; treewy generate A --backend tornado").assertRefused("TornadoVM");
    }

    @Test
    void withoutJdk25ItSaysHowToGetOne() throws Exception {
        shell("is_jdk25() { false; }; treewy devices").assertRefused("sdk install java");
    }
}
