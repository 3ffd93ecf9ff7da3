package io.github.treewy.model.internal.gguf;

import io.github.treewy.core.internal.spi.WeightType;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;

/** ggml's numbers for tensor types. Those that cannot be read are listed too, to be refused by name. */
public final class GgmlTypes {
    private static final List<String> NAMES = List.of(
            "F32",
            "F16",
            "Q4_0",
            "Q4_1",
            "Q4_2",
            "Q4_3",
            "Q5_0",
            "Q5_1",
            "Q8_0",
            "Q8_1",
            "Q2_K",
            "Q3_K",
            "Q4_K",
            "Q5_K",
            "Q6_K",
            "Q8_K",
            "IQ2_XXS",
            "IQ2_XS",
            "IQ3_XXS",
            "IQ1_S",
            "IQ4_NL",
            "IQ3_S",
            "IQ2_S",
            "IQ4_XS",
            "I8",
            "I16",
            "I32",
            "I64",
            "F64",
            "IQ1_M",
            "BF16",
            "Q4_0_4_4",
            "Q4_0_4_8",
            "Q4_0_8_8",
            "TQ1_0",
            "TQ2_0",
            "IQ4_NL_4_4",
            "IQ4_NL_4_8",
            "IQ4_NL_8_8",
            "MXFP4",
            "NVFP4",
            "Q1_0",
            "Q2_0");

    /** The values and the bytes of a block. */
    record Block(int values, int bytes) {}

    /** The types that are converted at load. */
    private static final Map<String, Block> CONVERTED = Map.of(
            "IQ1_S", new Block(256, 50),
            "IQ1_M", new Block(256, 56),
            "IQ2_XXS", new Block(256, 66),
            "IQ2_XS", new Block(256, 74),
            "IQ2_S", new Block(256, 82),
            "IQ3_XXS", new Block(256, 98),
            "IQ3_S", new Block(256, 110),
            "NVFP4", new Block(64, 36));

    private static final Map<String, WeightType> NATIVE = Arrays.stream(WeightType.values())
            .filter(type -> NAMES.contains(type.name()))
            .collect(Collectors.toMap(WeightType::name, type -> type));

    private GgmlTypes() {}

    static String name(int id) {
        return id >= 0 && id < NAMES.size() ? NAMES.get(id) : "ggml type " + Integer.toUnsignedString(id);
    }

    /** Empty for a type that the kernels do not read as it lies. safetensors gives the float types the same names. */
    public static Optional<WeightType> weightType(String name) {
        return Optional.ofNullable(NATIVE.get(name));
    }

    public static boolean isReadable(String name) {
        return block(name).isPresent();
    }

    static Optional<Block> block(String name) {
        return weightType(name)
                .map(type -> new Block(type.blockValues(), type.blockBytes()))
                .or(() -> Optional.ofNullable(CONVERTED.get(name)));
    }

    static int id(WeightType type) {
        return NAMES.indexOf(type.name());
    }
}
