package io.github.treewy.model.internal.gguf;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.WeightDecoder;
import io.github.treewy.model.internal.Fixtures;
import io.github.treewy.model.internal.safetensors.Safetensors;
import io.github.treewy.model.internal.safetensors.Tensor;
import java.lang.foreign.Arena;
import java.util.Map;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class BlockDecodingTest {
    @ParameterizedTest
    @EnumSource(to = "MXFP4")
    void randomBlocksDecodeExactlyAsInTheGgufPackage(WeightType type) {
        try (Arena arena = Arena.ofConfined()) {
            Map<String, Tensor> blocks = Safetensors.read(Fixtures.path("blocks.safetensors"), arena);
            Tensor values = blocks.get(type + ".values");
            Weight weight = new Weight(
                    type,
                    (int) values.shape()[0],
                    (int) values.shape()[1],
                    blocks.get(type + ".bytes").data());
            assertThat(WeightDecoder.decode(weight)).containsExactly(values.toFloats());
        }
    }
}
