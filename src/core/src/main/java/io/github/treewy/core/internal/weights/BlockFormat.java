package io.github.treewy.core.internal.weights;

import io.github.treewy.core.internal.spi.WeightType;
import java.util.List;
import java.util.function.IntFunction;
import java.util.function.IntPredicate;
import java.util.function.IntUnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * What a generator of kernels needs to know of a weight type. A weight is {@code scale (code - zeroPoint) - minimum}, where a
 * group of columns shares the scale and the minimum. Offsets are bytes into a stored block.
 *
 * <p>A block is a row of fields of 4 bytes, or of fewer as {@code widths} says from their starts. Packing keeps every field whole, and sets the
 * same field of a tile's rows side by side, so that a vector holds it for as many rows as it has lanes.
 *
 * @param codes where the codes of four columns lie, one to a byte, from the first of them; null for float types
 * @param levels what each code stands for, as unsigned bytes; null if it stands for itself
 * @param signed whether a field holds signed bytes, which packing raises by 128
 * @param bitPlane the field that has a bit for each of 32 columns, which packing turns into bytes by column mod 4; or -1
 */
public record BlockFormat(
        WeightType type,
        int groupColumns,
        IntUnaryOperator widths,
        @Nullable IntFunction<List<Bits>> codes,
        int zeroPoint,
        byte @Nullable [] levels,
        @Nullable IntFunction<Factor> scale,
        @Nullable IntFunction<Factor> minimum,
        IntPredicate signed,
        int bitPlane) {

    /** What makes up for the exponent's bias, once an E4M3 float's bits lie from bit 20 of an fp32. */
    public static final float E4M3_GAIN = 0x1p120f;

    /** {@code width} bits from bit {@code shift} of the byte at {@code offset}, which become bits from {@code to} on. */
    public record Bits(int offset, int shift, int width, int to) {}

    /** The product of some terms; negated if it is stored as a sum. */
    public record Factor(List<Term> terms, boolean negated) {}

    public sealed interface Term {}

    /** An fp16 number. */
    public record Half(int offset) implements Term {}

    /** An fp32 number. */
    public record Single(int offset) implements Term {}

    /** An unsigned integer less its bias. */
    public record Whole(List<Bits> bits, int bias) implements Term {}

    /** The fp32 number that has these bits and no others, times a power of two. */
    public record Minifloat(Bits bits, float gain) implements Term {}

    public static BlockFormat of(WeightType type) {
        return switch (type) {
            case F32, BF16, F16 ->
                new BlockFormat(
                        type, 32, halves(_ -> type == WeightType.F16), null, 0, null, null, null, _ -> false, -1);
            case Q8_0 ->
                new BlockFormat(
                        type,
                        32,
                        halves(at -> at == 0),
                        i -> List.of(new Bits(2 + i, 0, 8, 0)),
                        128,
                        null,
                        _ -> half(0, false),
                        null,
                        at -> at > 0,
                        -1);
            case Q4_0 -> small(type, false, false);
            case Q4_1 -> small(type, true, false);
            case Q5_0 -> small(type, false, true);
            case Q5_1 -> small(type, true, true);
            case Q4_K -> withSixBitFactors(type, i -> List.of(field(16, 4, 32, i, 0)));
            case Q5_K -> withSixBitFactors(type, i -> List.of(field(48, 4, 32, i, 0), field(16, 1, 32, i, 4)));
            case Q6_K ->
                new BlockFormat(
                        type,
                        16,
                        halves(at -> at == 208),
                        i -> List.of(field(0, 4, 64, i, 0), field(128, 2, 32, i, 4)),
                        32,
                        null,
                        group -> halfTimes(208, 128, new Bits(192 + group, 0, 8, 0)),
                        null,
                        at -> at >= 192 && at < 208,
                        -1);
            case IQ4_XS ->
                new BlockFormat(
                        type,
                        32,
                        halves(at -> at < 4),
                        i -> List.of(field(8, 4, 16, i, 0)),
                        128,
                        levels(type),
                        group -> halfTimes(0, 32, field(4, 4, 1, group, 0), field(2, 2, 1, group, 4)),
                        null,
                        _ -> false,
                        -1);
            case Q2_K ->
                new BlockFormat(
                        type,
                        16,
                        halves(at -> at >= 80),
                        i -> List.of(field(16, 2, 32, i, 0)),
                        0,
                        null,
                        group -> halfTimes(80, 0, new Bits(group, 0, 4, 0)),
                        group -> halfTimes(82, 0, new Bits(group, 4, 4, 0)),
                        _ -> false,
                        -1);
            case Q3_K ->
                new BlockFormat(
                        type,
                        16,
                        halves(at -> at == 108),
                        i -> List.of(field(32, 2, 32, i, 0), field(0, 1, 32, i, 2)),
                        4,
                        null,
                        group -> halfTimes(108, 32, field(96, 4, 8, group, 0), field(104, 2, 4, group, 4)),
                        null,
                        _ -> false,
                        -1);
            case IQ4_NL -> lookedUp(type, 32, halves(at -> at == 0), _ -> half(0, false));
            case MXFP4 ->
                lookedUp(type, 32, at -> at == 0 ? 1 : 4, _ -> product(new Minifloat(new Bits(0, 0, 8, 23), 0.5f)));
            case FP4 ->
                lookedUp(
                        type,
                        16,
                        _ -> 4,
                        group -> product(new Minifloat(new Bits(4 + group, 0, 7, 20), E4M3_GAIN), new Single(0)));
            case IQ2_4BIT, IQ3_XXS_4BIT, IQ3_S_4BIT ->
                lookedUp(
                        type,
                        16,
                        _ -> 4,
                        group -> product(new Whole(List.of(new Bits(4 + group, 0, 8, 0)), 0), new Single(0)));
            case AFFINE4 -> withSingles(type, true, i -> List.of(field(8, 4, 16, i, 0)));
            case AFFINE8 -> withSingles(type, true, i -> List.of(new Bits(8 + i, 0, 8, 0)));
            case FP8 -> withSingles(type, false, i -> List.of(new Bits(4 + i, 0, 8, 0)));
        };
    }

    /** Blocks of 32 nibbles after a scale, perhaps an offset to add, and perhaps 32 fifth bits. */
    private static BlockFormat small(WeightType type, boolean offset, boolean fifthBits) {
        int header = offset ? 4 : 2;
        return new BlockFormat(
                type,
                32,
                halves(at -> at < header),
                i -> fifthBits
                        ? List.of(field(header + 4, 4, 16, i, 0), field(header, 1, 4, i, 4))
                        : List.of(field(header, 4, 16, i, 0)),
                offset ? 0 : fifthBits ? 16 : 8,
                null,
                _ -> half(0, false),
                offset ? _ -> half(2, true) : null,
                _ -> false,
                fifthBits ? header : -1);
    }

    /** Nibbles that pick a level each, at the end of the block. */
    private static BlockFormat lookedUp(
            WeightType type, int groupColumns, IntUnaryOperator widths, IntFunction<Factor> scale) {
        int header = type.blockBytes() - type.blockValues() / 2;
        return new BlockFormat(
                type,
                groupColumns,
                widths,
                i -> List.of(field(header, 4, 16, i, 0)),
                128,
                levels(type),
                scale,
                null,
                _ -> false,
                -1);
    }

    /** Codes after an fp32 scale, and perhaps an fp32 offset to add. */
    private static BlockFormat withSingles(WeightType type, boolean offset, IntFunction<List<Bits>> codes) {
        return new BlockFormat(
                type,
                32,
                _ -> 4,
                codes,
                0,
                null,
                _ -> product(new Single(0)),
                offset ? _ -> new Factor(List.of(new Single(4)), true) : null,
                _ -> false,
                -1);
    }

    private static BlockFormat withSixBitFactors(WeightType type, IntFunction<List<Bits>> codes) {
        return new BlockFormat(
                type,
                32,
                halves(at -> at < 4),
                codes,
                0,
                null,
                group -> sixBitFactor(0, group),
                group -> sixBitFactor(1, group),
                _ -> false,
                -1);
    }

    private static Factor sixBitFactor(int which, int group) {
        int shared = 4 + 4 * which + group % 4;
        List<Bits> bits = group < 4
                ? List.of(new Bits(shared, 0, 6, 0))
                : List.of(new Bits(12 + group % 4, 4 * which, 4, 0), new Bits(shared, 6, 2, 4));
        return product(new Whole(bits, 0), new Half(2 * which));
    }

    private static Factor half(int offset, boolean negated) {
        return new Factor(List.of(new Half(offset)), negated);
    }

    private static Factor halfTimes(int offset, int bias, Bits... bits) {
        return product(new Whole(List.of(bits), bias), new Half(offset));
    }

    private static Factor product(Term... terms) {
        return new Factor(List.of(terms), false);
    }

    private static IntUnaryOperator halves(IntPredicate where) {
        return at -> where.test(at) ? 2 : 4;
    }

    /** Field i, where fields fill the lowest free bits of {@code run} bytes in turn, and then the next run. */
    private static Bits field(int at, int bits, int run, int i, int to) {
        int fieldsPerByte = Byte.SIZE / bits;
        return new Bits(at + i / (run * fieldsPerByte) * run + i % run, i / run % fieldsPerByte * bits, bits, to);
    }

    private static byte[] levels(WeightType type) {
        byte[] levels = new byte[16];
        for (int code = 0; code < levels.length; code++) {
            levels[code] = (byte) (WeightDecoder.level(type, code) + 128);
        }
        return levels;
    }

    /** Whether a code is no integer but an E4M3 float. */
    public boolean floatCodes() {
        return type == WeightType.FP8;
    }

    public boolean quantised() {
        return codes != null;
    }

    /** Floats have no blocks of their own, and are taken 32 at a time. */
    public int blockColumns() {
        return Math.max(32, type.blockValues());
    }

    public int blockBytes() {
        return (int) type.bytes(blockColumns());
    }

    public int fieldBytes(int fieldStart) {
        return widths.applyAsInt(fieldStart);
    }

    /** The start of the field that holds a byte. */
    public int fieldAt(int offset) {
        int start = 0;
        while (start + fieldBytes(start) <= offset) {
            start += fieldBytes(start);
        }
        return start;
    }
}
