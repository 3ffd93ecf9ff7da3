package io.github.treewy.model.internal.checkpoint;

import static io.github.treewy.model.internal.Fixtures.assertRefused;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.WeightDecoder;
import io.github.treewy.model.internal.Fixtures;
import io.github.treewy.model.internal.io.Fields;
import io.github.treewy.model.internal.io.Json;
import io.github.treewy.model.internal.safetensors.Safetensors;
import io.github.treewy.model.internal.safetensors.Tensor;
import io.github.treewy.model.internal.tensor.MatrixStack;
import io.github.treewy.model.internal.tensor.QuantisationConfig;
import io.github.treewy.model.internal.tensor.Scheme;
import io.github.treewy.model.internal.tensor.StoredTensor;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Single matrices in every layout that is converted at load. tests/reference says whose code gave the values. */
class ConversionTest {

    @AutoClose
    private final Arena arena = Arena.ofShared();

    private final Map<String, Tensor> layers =
            new HashMap<>(Safetensors.read(Fixtures.path("layers/layers.safetensors"), arena));

    private MatrixStack layer(String name) {
        ObjectNode config = JsonNodeFactory.instance.objectNode();
        config.set(
                "quantization_config",
                Json.read(Fixtures.path("layers/configs.json")).node().get(name));
        TensorTable table =
                new TensorTable("f", QuantisationConfig.read(List.of(new Fields(config, "config")), Optional.empty()));
        layers.forEach((key, tensor) ->
                table.add(new StoredTensor("f", key, tensor.dtype().name(), tensor.shape(), tensor.data())));
        MatrixStack stack = table.matrix(name + ".weight", 16, 128);
        LeftoverTensors.requireHarmless(table, key -> !key.startsWith(name + ".") || key.endsWith(".values"));
        return stack;
    }

    /** The last matrix. */
    private float[] decode(MatrixStack stack) {
        MemorySegment memory = arena.allocate(stack.bytes());
        stack.convertInto(memory);
        return WeightDecoder.decode(stack.weightsIn(memory).getLast());
    }

    /** Where a scale is fp32, the references round their products in another order. */
    @ParameterizedTest
    @CsvSource(textBlock = """
            mlx-2, Q4_1, 0
            mlx-3, Q4_1, 0
            mlx-4, Q4_1, 0
            mlx-5, Q5_1, 0
            mlx-6, AFFINE8, 0
            mlx-8, AFFINE8, 0
            mlx-4-tiny, AFFINE4, 0
            mlx-4-f32, AFFINE4, 0
            mlx-nvfp4, FP4, 0
            mlx-mxfp4, MXFP4, 0
            mlx-mxfp8, FP8, 0
            gptq-2, Q4_0, 0
            gptq-3, Q5_0, 0
            gptq-4, Q4_0, 0
            gptq-8, Q8_0, 0
            gptq-4-asymmetric, Q5_0, 0
            gptq-4-v2, Q5_0, 0
            gptq-4-tiny, AFFINE4, 0
            gptq-4-reordered, F32, 0
            gptq-4-groups-of-16, F32, 0
            auto-round, Q4_0, 0
            awq, Q5_0, 0
            compressed-4, Q4_0, 0
            compressed-4-asymmetric, Q5_0, 0
            compressed-8, AFFINE8, 0
            compressed-int8, Q8_0, 0
            compressed-fp8, FP8, 0
            compressed-fp8-blocks-of-16, F32, 0
            compressed-nvfp4, FP4, 3
            compressed-mxfp4, MXFP4, 0
            fp8, FP8, 0
            modelopt-fp8, FP8, 0
            modelopt-fp8-rows, FP8, 0
            modelopt-nvfp4-tiny, FP4, 2
            """)
    void aLayerKeepsItsValuesInTheSmallestTypeThatHoldsThem(String name, WeightType type, int ulps) {
        MatrixStack stack = layer(name);
        assertThat(stack.type()).isEqualTo(type);
        float[] expected = layers.get(name + ".values").toFloats();
        // Experts that disagree fall back on the types that follow.
        for (WeightType each : stack.matrices().getFirst().types()) {
            assertSame(decode(new MatrixStack(each, 16, 128, stack.matrices())), expected, ulps);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"IQ1_S", "IQ1_M", "IQ2_XXS", "IQ2_XS", "IQ2_S", "IQ3_XXS", "IQ3_S", "NVFP4"})
    void randomBlocksConvertExactlyToTheGgufPackagesValues(String type) {
        Map<String, Tensor> blocks = Safetensors.read(Fixtures.path("blocks.safetensors"), arena);
        Tensor values = blocks.get(type + ".values");
        TensorTable table = new TensorTable("f", Scheme.GGUF);
        table.add(new StoredTensor(
                "f",
                "m.weight",
                type,
                values.shape(),
                blocks.get(type + ".bytes").data()));
        assertSame(decode(table.matrix("m.weight", 2, 512)), values.toFloats(), 0);
    }

    @Test
    void fusedExpertsHaveScalesOfTheirOwn() {
        ObjectNode config = JsonNodeFactory.instance.objectNode();
        config.putObject("quantization_config")
                .put("quant_method", "fp8")
                .putArray("weight_block_size")
                .add(1)
                .add(128);
        TensorTable table =
                new TensorTable("f", QuantisationConfig.read(List.of(new Fields(config, "config")), Optional.empty()));
        table.add(new StoredTensor(
                "f",
                "down_proj",
                "F8_E4M3",
                new long[] {2, 8, 128},
                layers.get("compressed-fp8.weight").data()));
        table.add(new StoredTensor(
                "f",
                "down_proj_scale_inv",
                "BF16",
                new long[] {2, 8, 1},
                layers.get("compressed-fp8.weight_scale").data()));
        MatrixStack stack = table.stacked("down_proj", 2, 8, 128);
        float[] second = Arrays.copyOfRange(layers.get("compressed-fp8.values").toFloats(), 8 * 128, 16 * 128);
        assertSame(decode(stack), second, 0);
    }

    private static void assertSame(float[] found, float[] expected, int ulps) {
        assertThat(found).hasSameSizeAs(expected);
        assertThat(IntStream.range(0, found.length)
                        .filter(i -> !(Math.abs(found[i] - expected[i]) <= ulps * Math.ulp(expected[i]))))
                .as("the places that differ")
                .isEmpty();
    }

    @ParameterizedTest
    @CsvSource({
        "fp8.weight, holds NaN",
        "fp8.weight_scale_inv, holds NaN",
        "awq.scales, holds NaN",
        "mlx-8.biases, holds NaN",
        "mlx-mxfp4.scales, NaN",
        "modelopt-nvfp4-tiny.weight_scale, NaN",
        "gptq-4.g_idx, names a group"
    })
    void aValueThatCannotBeIsRefused(String tensor, String cause) {
        Tensor whole = layers.get(tensor);
        layers.put(
                tensor,
                new Tensor(
                        whole.dtype(),
                        whole.shape(),
                        arena.allocate(whole.data().byteSize()).fill((byte) -1)));
        assertRefused(() -> decode(layer(tensor.replaceFirst("\\..*", ""))), tensor, cause);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "gptq-4.qweight",
                "gptq-4.qzeros",
                "gptq-4.scales",
                "awq.qweight",
                "mlx-8.weight",
                "mlx-8.biases",
                "fp8.weight",
                "fp8.weight_scale_inv",
                "compressed-8.weight_zero_point",
                "compressed-nvfp4.weight_scale"
            })
    void aTransposedPartIsRefusedThoughItsSizeIsRight(String tensor) {
        Tensor whole = layers.get(tensor);
        long[] shape = whole.shape();
        long[] other = shape[0] == shape[1] ? new long[] {2 * shape[0], shape[1] / 2} : new long[] {shape[1], shape[0]};
        layers.put(tensor, new Tensor(whole.dtype(), other, whole.data()));
        assertRefused(() -> layer(tensor.replaceFirst("\\..*", "")), "has shape");
    }

    @ParameterizedTest
    @ValueSource(strings = {"mlx-4.biases", "gptq-4.qzeros", "compressed-nvfp4.weight_global_scale"})
    void aMissingPartIsRefused(String tensor) {
        layers.remove(tensor);
        assertRefused(() -> layer(tensor.replaceFirst("\\..*", "")), "lacks tensor");
    }

    @Test
    void whereMemoryIsShortTheWeightsGoToAFileThatLeavesNoTrace(@TempDir Path folder) {
        WeightPlan<ModelWeights> plan = new HfFolder(Fixtures.path("mlx"), arena).plan();
        Weight inMemory = plan.load("m", arena, () -> 1L << 30, () -> folder).head();
        Weight inFile = plan.load("m", arena, () -> 1000, () -> folder).head();
        assertThat(inMemory.data().isMapped()).isFalse();
        inFile.data().unload();
        assertThat(WeightDecoder.decode(inFile)).isEqualTo(WeightDecoder.decode(inMemory));
        assertThat(folder).isEmptyDirectory();
    }
}
