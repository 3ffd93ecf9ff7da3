package io.github.treewy.core.internal.cpu.matmul.packed;

import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.WeightDecoder;
import java.util.List;
import java.util.function.IntFunction;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/**
 * What the generator needs to know of a weight type. A weight is {@code scale (code - zeroPoint) - minimum}, where a
 * group of columns shares the scale and the minimum. Offsets are bytes into a stored block.
 *
 * <p>A block is a row of fields of 4 bytes, or of 2 at the {@code halves}. Packing keeps every field whole, and sets the
 * same field of a tile's rows side by side, so that a vector holds it for as many rows as it has lanes.
 *
 * @param codes where the codes of four columns lie, one to a byte, from the first of them; null for float types
 * @param levels what each code stands for, as unsigned bytes; null if it stands for itself
 * @param signed whether a field holds signed bytes, which packing raises by 128
 * @param bitPlane the field that has a bit for each of 32 columns, which packing turns into bytes by column mod 4; or -1
 */
record BlockFormat(
        WeightType type,
        int groupColumns,
        IntPredicate halves,
        @Nullable IntFunction<List<Bits>> codes,
        int zeroPoint,
        byte @Nullable [] levels,
        @Nullable IntFunction<Factor> scale,
        @Nullable IntFunction<Factor> minimum,
        IntPredicate signed,
        int bitPlane) {

    /** {@code width} bits from bit {@code shift} of the byte at {@code offset}, which become bits from {@code to} on. */
    record Bits(int offset, int shift, int width, int to) {}

    /** The half at an offset, times an integer less its bias if it has any bits; negated if it is stored as a sum. */
    record Factor(int half, List<Bits> bits, int bias, boolean negated) {}

    static BlockFormat of(WeightType type) {
        return switch (type) {
            case F32, BF16, F16 ->
                new BlockFormat(type, 32, _ -> type == WeightType.F16, null, 0, null, null, null, _ -> false, -1);
            case Q8_0 ->
                new BlockFormat(
                        type,
                        32,
                        at -> at == 0,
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
                        at -> at == 208,
                        i -> List.of(field(0, 4, 64, i, 0), field(128, 2, 32, i, 4)),
                        32,
                        null,
                        group -> new Factor(208, List.of(new Bits(192 + group, 0, 8, 0)), 128, false),
                        null,
                        at -> at >= 192 && at < 208,
                        -1);
            case IQ4_XS ->
                new BlockFormat(
                        type,
                        32,
                        at -> at < 4,
                        i -> List.of(field(8, 4, 16, i, 0)),
                        128,
                        iq4Levels(),
                        group -> new Factor(0, List.of(field(4, 4, 1, group, 0), field(2, 2, 1, group, 4)), 32, false),
                        null,
                        _ -> false,
                        -1);
        };
    }

    /** Blocks of 32 nibbles after a scale, perhaps an offset to add, and perhaps 32 fifth bits. */
    private static BlockFormat small(WeightType type, boolean offset, boolean fifthBits) {
        int header = offset ? 4 : 2;
        return new BlockFormat(
                type,
                32,
                at -> at < header,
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

    private static BlockFormat withSixBitFactors(WeightType type, IntFunction<List<Bits>> codes) {
        return new BlockFormat(
                type,
                32,
                at -> at < 4,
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
        return new Factor(2 * which, bits, 0, false);
    }

    private static Factor half(int offset, boolean negated) {
        return new Factor(offset, List.of(), 0, negated);
    }

    /** Field i, where fields fill the lowest free bits of {@code run} bytes in turn, and then the next run. */
    private static Bits field(int at, int bits, int run, int i, int to) {
        int fieldsPerByte = Byte.SIZE / bits;
        return new Bits(at + i / (run * fieldsPerByte) * run + i % run, i / run % fieldsPerByte * bits, bits, to);
    }

    private static byte[] iq4Levels() {
        byte[] levels = new byte[16];
        for (int code = 0; code < levels.length; code++) {
            levels[code] = (byte) (WeightDecoder.iq4Level(code) + 128);
        }
        return levels;
    }

    boolean quantised() {
        return codes != null;
    }

    /** Floats have no blocks of their own, and are taken 32 at a time. */
    int blockColumns() {
        return Math.max(ActivationFormat.BLOCK_COLUMNS, type.blockValues());
    }

    int blockBytes() {
        return (int) type.bytes(blockColumns());
    }

    int fieldBytes(int fieldStart) {
        return halves.test(fieldStart) ? 2 : 4;
    }

    /** The start of the field that holds a byte. */
    int fieldAt(int offset) {
        int start = 0;
        while (start + fieldBytes(start) <= offset) {
            start += fieldBytes(start);
        }
        return start;
    }
}
