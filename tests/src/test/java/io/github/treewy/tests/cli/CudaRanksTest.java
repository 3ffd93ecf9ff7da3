package io.github.treewy.tests.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.tests.cuda.TestDriver;
import io.github.treewy.tests.ranks.OpenMpi;
import java.nio.file.Path;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Two ranks on the test driver, each with its own CUDA graphs. */
class CudaRanksTest {
    @Test
    @Tag("long")
    void generateGivesTheTextOfTheCpu(@TempDir Path folder) throws Exception {
        TestDriver.cuda(true);
        OpenMpi.require();
        String generate =
                "export " + OpenMpi.SETTINGS + "; treewy generate ROMEO: --max-tokens 8 --prefill-chunk 4 --tree 1 ";
        Cli split = new Shell(folder).run("export TEST_DRIVER=devices=2; " + generate + "-tp 2 --device cuda:0");
        assertThat(split.out())
                .as(split.err())
                .isNotBlank()
                .isEqualTo(new Shell(folder).run(generate + "--device cpu").out());
    }
}
