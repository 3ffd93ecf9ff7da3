package io.github.treewy.model.internal.synthetic;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.core.internal.reference.NodeInputs;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.WeightDecoder;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.Arrays;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class BlockQuantiserTest {
    @ParameterizedTest
    @CsvSource({"Q8_0, 0.008", "Q6_K, 0.025", "Q4_K, 0.1"})
    void aRowDecodesToNearlyItself(WeightType type, double tolerance) {
        float[] row = NodeInputs.gaussian(768, new SplittableRandom(1));
        Arrays.fill(row, 256, 512, 0);
        MemorySegment data = Arena.ofAuto().allocateFrom(ValueLayout.JAVA_BYTE, BlockQuantiser.quantise(type, row));
        float[] decoded = WeightDecoder.decode(new Weight(type, 1, row.length, data));
        double squares = IntStream.range(0, row.length)
                .mapToDouble(i -> Math.pow(decoded[i] - row[i], 2))
                .sum();
        assertThat(Math.sqrt(squares / 512)).isLessThan(tolerance);
    }
}
