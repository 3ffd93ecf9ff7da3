package io.github.treewy.model.internal.tensor;

import io.github.treewy.core.internal.spi.WeightType;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.DoublePredicate;
import java.util.stream.IntStream;

/**
 * Unsigned integers in groups of columns: {@code scale * (code - zeroPoint)}, or {@code scale * code + offset}.
 *
 * @param groups each column's group
 * @param shifts each group's zero point, or else its offset
 */
record AffineMatrix(
        String method, int rows, int bits, Codes codes, int[] groups, Grid scales, Grid shifts, boolean zeroPoints)
        implements StoredMatrix {

    private static final int BLOCK = ByteCodes.RUN;

    @FunctionalInterface
    interface Codes {
        void read(int row, byte[] out);
    }

    @FunctionalInterface
    interface Grid {
        float at(int row, int group);
    }

    @Override
    public String layout() {
        return method + " " + bits + "-bit";
    }

    /** ggml's types have halves for scales and offsets, and a fixed zero point. */
    @Override
    public List<WeightType> types() {
        List<WeightType> types = new ArrayList<>();
        if (groups.length % BLOCK == 0
                && IntStream.range(0, groups.length).allMatch(i -> groups[i] == groups[i & -BLOCK])) {
            if (all(scales, AffineMatrix::isHalf)) {
                types.addAll(zeroPoints ? centredTypes() : offsetTypes());
            }
            if (bits <= 4) {
                types.add(WeightType.AFFINE4);
            }
            types.add(WeightType.AFFINE8);
        }
        types.add(WeightType.F32);
        return types;
    }

    private List<WeightType> centredTypes() {
        boolean symmetric = all(shifts, zero -> zero == 1 << (bits - 1));
        if (bits <= 4) {
            return symmetric ? List.of(WeightType.Q4_0, WeightType.Q5_0) : List.of(WeightType.Q5_0);
        }
        return symmetric ? List.of(WeightType.Q8_0) : List.of();
    }

    private List<WeightType> offsetTypes() {
        return bits <= 5 && all(shifts, AffineMatrix::isHalf)
                ? List.of(bits <= 4 ? WeightType.Q4_1 : WeightType.Q5_1)
                : List.of();
    }

    private boolean all(Grid grid, DoublePredicate test) {
        int count = Arrays.stream(groups).max().orElseThrow() + 1;
        for (int row = 0; row < rows; row++) {
            for (int group = 0; group < count; group++) {
                if (!test.test(grid.at(row, group))) {
                    return false;
                }
            }
        }
        return true;
    }

    private static boolean isHalf(double value) {
        return Float.float16ToFloat(Float.floatToFloat16((float) value)) == value;
    }

    @Override
    public void write(WeightType type, int row, ByteBuffer out) {
        byte[] values = new byte[groups.length];
        codes.read(row, values);
        for (int at = 0; at < values.length; at += type.blockValues()) {
            float scale = scales.at(row, groups[at]);
            float shift = shifts.at(row, groups[at]);
            float offset = zeroPoints ? -scale * shift : shift;
            switch (type) {
                case F32 -> out.putFloat(scale * Byte.toUnsignedInt(values[at]) + offset);
                case AFFINE4, AFFINE8 -> out.putFloat(scale).putFloat(offset);
                case Q4_1, Q5_1 -> out.putShort(Float.floatToFloat16(scale)).putShort(Float.floatToFloat16(offset));
                default -> {
                    out.putShort(Float.floatToFloat16(scale));
                    int zero = type == WeightType.Q4_0 ? 8 : type == WeightType.Q5_0 ? 16 : 0;
                    ByteCodes.raise(values, at, zero - (int) shift);
                }
            }
            putCodes(type, values, at, out);
        }
    }

    private static void putCodes(WeightType type, byte[] codes, int first, ByteBuffer out) {
        switch (type) {
            case F32 -> {}
            case Q8_0, AFFINE8 -> out.put(codes, first, BLOCK);
            case Q5_0, Q5_1 -> ByteCodes.putNibbles(codes, first, out.putInt(ByteCodes.fifthBits(codes, first)));
            default -> ByteCodes.putNibbles(codes, first, out);
        }
    }
}
