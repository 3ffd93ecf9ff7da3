package io.github.treewy.tests.tornado;

import io.github.treewy.tests.ranks.OpenMpi;
import java.nio.file.Path;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Two ranks on one OpenCL device, staging through the host. */
class TornadoRanksTest {
    @Test
    @Tag("long")
    void twoRanksGiveTransformersLogitsAndTokens(@TempDir Path scratch) throws Exception {
        OpenMpi.check(scratch, 2, "opencl:0", "logits:moe");
    }
}
