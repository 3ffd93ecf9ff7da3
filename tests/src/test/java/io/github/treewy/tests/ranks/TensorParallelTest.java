package io.github.treewy.tests.ranks;

import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Models split among real processes, against transformers and against one device. */
class TensorParallelTest {
    @TempDir
    Path scratch;

    @Test
    void twoRanksGiveTransformersLogitsAndTokens() throws Exception {
        OpenMpi.check(scratch, 2, "cpu", "logits:moe", "logits:gguf-dense");
    }

    /** Three ranks have uneven shares, and from three on the fixtures' key and KV heads are repeated. */
    @ParameterizedTest
    @ValueSource(ints = {2, 3, 4})
    @Tag("long")
    void everyFamilyAndStrategyRunsWithPreemptionAndThePrefixCache(int ranks) throws Exception {
        OpenMpi.check(
                scratch,
                ranks,
                "cpu",
                Stream.of("dense", "moe", "next", "published", "gguf-dense", "gguf-moe", "gguf-next")
                        .flatMap(name -> Stream.of("logits:" + name, "strategies:" + name))
                        .toArray(String[]::new));
    }

    @Test
    @Tag("long")
    void convertedFormatsAreSplit() throws Exception {
        OpenMpi.check(
                scratch,
                2,
                "cpu",
                "logits:awq",
                "logits:gptq",
                "logits:fp8",
                "logits:mlx",
                "logits:nvfp4",
                "logits:gguf-nvfp4",
                "logits:gguf-small");
    }

    @ParameterizedTest
    @ValueSource(ints = {2, 4})
    @Tag("long")
    void draftersAndSamplersDoAsOnOneDevice(int ranks) throws Exception {
        OpenMpi.check(scratch, ranks, "cpu", "refusal:dense", "drafters:dense", "sampling:dense", "grammar:dense");
    }
}
