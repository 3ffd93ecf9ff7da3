package io.github.treewy.core.internal.weights;

import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.Objects;

/** Decodes weights one value at a time. It states each block layout, and the fast kernels are tested against it. */
public final class WeightDecoder {
    private static final byte[] IQ4_LEVELS = {-127, -104, -83, -65, -49, -35, -22, -10, 1, 13, 25, 38, 53, 69, 89, 113};
    /** E2M1 floats, doubled. */
    private static final byte[] FP4_LEVELS = {0, 1, 2, 3, 4, 6, 8, 12, 0, -1, -2, -3, -4, -6, -8, -12};
    // In these three, bit 3 is the sign.
    private static final byte[] IQ2_LEVELS = {8, 25, 43, 1, 7, 9, 0, 0, -8, -25, -43, -1, -7, -9, 0, 0};
    private static final byte[] IQ3_XXS_LEVELS = {4, 12, 20, 28, 36, 44, 52, 62, -4, -12, -20, -28, -36, -44, -52, -62};
    private static final byte[] IQ3_S_LEVELS = {1, 3, 5, 7, 9, 11, 13, 15, -1, -3, -5, -7, -9, -11, -13, -15};

    private WeightDecoder() {}

    /** Fills the first {@code weight.columns()} entries of {@code out}. */
    public static void decodeRow(Weight weight, int row, float[] out) {
        decodeRow(weight, Objects.checkIndex(row, weight.rows()), out, 0);
    }

    /** The whole matrix, row after row. */
    public static float[] decode(Weight weight) {
        float[] out = new float[Math.multiplyExact(weight.rows(), weight.columns())];
        for (int row = 0; row < weight.rows(); row++) {
            decodeRow(weight, row, out, row * weight.columns());
        }
        return out;
    }

    public static float value(Weight weight, int row, int column) {
        WeightType type = weight.type();
        long block = row * weight.rowBytes() + type.bytes(Objects.checkIndex(column, weight.columns()));
        return value(type, weight.data(), block, column % type.blockValues());
    }

    /** What a 4-bit code stands for, before its scale, in a type that looks codes up. */
    public static int level(WeightType type, int code) {
        return switch (type) {
            case IQ4_XS, IQ4_NL -> IQ4_LEVELS[code];
            case MXFP4, FP4 -> FP4_LEVELS[code];
            case IQ2_4BIT -> IQ2_LEVELS[code];
            case IQ3_XXS_4BIT -> IQ3_XXS_LEVELS[code];
            case IQ3_S_4BIT -> IQ3_S_LEVELS[code];
            default -> throw new IllegalArgumentException(type + " has no table of levels");
        };
    }

    /** A byte as an E4M3 float. Its NaN reads as 480, so loading must let none through. */
    public static float e4m3(int bits) {
        return Float.float16ToFloat((short) ((bits & 0x80) << 8 | (bits & 0x7F) << 7)) * 256;
    }

    private static void decodeRow(Weight weight, int row, float[] out, int offset) {
        WeightType type = weight.type();
        long block = row * weight.rowBytes();
        for (int column = 0; column < weight.columns(); column += type.blockValues()) {
            for (int i = 0; i < type.blockValues(); i++) {
                out[offset + column + i] = value(type, weight.data(), block, i);
            }
            block += type.blockBytes();
        }
    }

    /** Value i of the block at byte {@code at}. A block's scale d and offset m are halves. */
    private static float value(WeightType type, MemorySegment data, long at, int i) {
        return switch (type) {
            case F32 -> single(data, at);
            case F16 -> half(data, at);
            case BF16 -> Float.intBitsToFloat(data.get(ValueLayout.JAVA_SHORT_UNALIGNED, at) << 16);
            // d, 32 signed bytes
            case Q8_0 -> half(data, at) * data.get(ValueLayout.JAVA_BYTE, at + 2 + i);
            // d, 32 nibbles
            case Q4_0 -> half(data, at) * (field(data, at + 2, 4, 16, i) - 8);
            // d, m, 32 nibbles
            case Q4_1 -> half(data, at) * field(data, at + 4, 4, 16, i) + half(data, at + 2);
            // d, 32 fifth bits, 32 nibbles
            case Q5_0 -> half(data, at) * (fiveBits(data, at + 2, i) - 16);
            // d, m, 32 fifth bits, 32 nibbles
            case Q5_1 -> half(data, at) * fiveBits(data, at + 4, i) + half(data, at + 2);
            // d, m, 12 bytes of factors, 256 nibbles
            case Q4_K -> scaleAndShift(data, at, i / 32, field(data, at + 16, 4, 32, i));
            // d, m, 12 bytes of factors, 256 fifth bits, 256 nibbles
            case Q5_K ->
                scaleAndShift(data, at, i / 32, field(data, at + 48, 4, 32, i) | field(data, at + 16, 1, 32, i) << 4);
            // 256 nibbles, 256 upper pairs of bits, 16 signed factors, d
            case Q6_K ->
                half(data, at + 208)
                        * data.get(ValueLayout.JAVA_BYTE, at + 192 + i / 16)
                        * ((field(data, at, 4, 64, i) | field(data, at + 128, 2, 32, i) << 4) - 32);
            // d, the upper 2 bits of 8 factors, their lower 4 bits, 256 codes
            case IQ4_XS ->
                half(data, at)
                        * ((field(data, at + 4, 4, 1, i / 32) | field(data, at + 2, 2, 1, i / 32) << 4) - 32)
                        * level(type, field(data, at + 8, 4, 16, i));
            // 16 bytes with a factor of d and one of m, 256 pairs of bits, d, m
            case Q2_K ->
                half(data, at + 80) * field(data, at + i / 16, 4, 1, 0) * field(data, at + 16, 2, 32, i)
                        - half(data, at + 82) * field(data, at + i / 16, 4, 1, 1);
            // 256 third bits, 256 pairs of bits, the lower 4 bits of 16 factors, their upper 2 bits, d
            case Q3_K ->
                half(data, at + 108)
                        * ((field(data, at + 96, 4, 8, i / 16) | field(data, at + 104, 2, 4, i / 16) << 4) - 32)
                        * ((field(data, at + 32, 2, 32, i) | field(data, at, 1, 32, i) << 2) - 4);
            // d, 32 codes
            case IQ4_NL -> half(data, at) * level(type, field(data, at + 2, 4, 16, i));
            // an exponent, 32 codes
            case MXFP4 -> Math.scalb(1f, unsigned(data, at) - 128) * level(type, field(data, at + 1, 4, 16, i));
            // From here on d and m are fp32. d, m, 32 nibbles or unsigned bytes
            case AFFINE4 -> single(data, at) * field(data, at + 8, 4, 16, i) + single(data, at + 4);
            case AFFINE8 -> single(data, at) * unsigned(data, at + 8 + i) + single(data, at + 4);
            // d, 32 E4M3 floats
            case FP8 -> single(data, at) * e4m3(unsigned(data, at + 4 + i));
            // d, 4 E4M3 factors without their signs, 64 codes
            case FP4 ->
                single(data, at)
                        * e4m3(unsigned(data, at + 4 + i / 16) & 0x7F)
                        * level(type, field(data, at + 8, 4, 16, i));
            // d, 16 unsigned factors, 256 codes
            case IQ2_4BIT, IQ3_XXS_4BIT, IQ3_S_4BIT ->
                single(data, at) * unsigned(data, at + 4 + i / 16) * level(type, field(data, at + 20, 4, 16, i));
        };
    }

    private static int fiveBits(MemorySegment data, long at, int i) {
        return field(data, at + 4, 4, 16, i) | field(data, at, 1, 1, i) << 4;
    }

    /** Q4_K and Q5_K give each group of 32 values a 6-bit factor of d and one of m. */
    private static float scaleAndShift(MemorySegment data, long at, int group, int code) {
        return half(data, at) * factor(data, at + 4, group, 0) * code
                - half(data, at + 2) * factor(data, at + 4, group, 1);
    }

    /** Groups 0 to 3 take the low 6 bits of a byte; 4 to 7 take a nibble of the last 4 bytes and the 2 bits left over. */
    private static int factor(MemorySegment data, long at, int group, int which) {
        int shared = unsigned(data, at + 4L * which + group % 4);
        return group < 4 ? shared & 63 : field(data, at + 8, 4, 4, 4 * which + group % 4) | shared >> 6 << 4;
    }

    /** Field i, where fields fill the lowest free bits of {@code run} bytes in turn, and then the next run. */
    private static int field(MemorySegment data, long at, int bits, int run, int i) {
        int fieldsPerByte = Byte.SIZE / bits;
        int packed = unsigned(data, at + i / (run * fieldsPerByte) * (long) run + i % run);
        return packed >> (i / run % fieldsPerByte * bits) & ((1 << bits) - 1);
    }

    private static int unsigned(MemorySegment data, long at) {
        return Byte.toUnsignedInt(data.get(ValueLayout.JAVA_BYTE, at));
    }

    private static float single(MemorySegment data, long at) {
        return data.get(ValueLayout.JAVA_FLOAT_UNALIGNED, at);
    }

    private static float half(MemorySegment data, long at) {
        return Float.float16ToFloat(data.get(ValueLayout.JAVA_SHORT_UNALIGNED, at));
    }
}
