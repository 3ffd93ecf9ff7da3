package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.WeightType;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.ShortArray;

/**
 * Decodes an octet, eight consecutive values of a weight row, from ggml's block layouts. Every block starts on an even
 * byte, so all types but F32 are read as 16-bit words; offsets here count those.
 */
public final class WeightBlocks {
    public static final int OCTET = 8;

    private static final int F32 = 0;
    private static final int F16 = 1;
    private static final int BF16 = 2;
    private static final int Q8_0 = 3;
    private static final int Q4_0 = 4;
    private static final int Q4_1 = 5;
    private static final int Q5_0 = 6;
    private static final int Q5_1 = 7;
    private static final int Q4_K = 8;
    private static final int Q5_K = 9;
    private static final int Q6_K = 10;
    private static final int IQ4_XS = 11;

    private WeightBlocks() {}

    /** The number that a kernel is compiled with. */
    public static int code(WeightType type) {
        return switch (type) {
            case F32 -> F32;
            case F16 -> F16;
            case BF16 -> BF16;
            case Q8_0 -> Q8_0;
            case Q4_0 -> Q4_0;
            case Q4_1 -> Q4_1;
            case Q5_0 -> Q5_0;
            case Q5_1 -> Q5_1;
            case Q4_K -> Q4_K;
            case Q5_K -> Q5_K;
            case Q6_K -> Q6_K;
            case IQ4_XS -> IQ4_XS;
            default -> throw new BadInputException("the tornado back end cannot read " + type + " weights");
        };
    }

    /** Fills {@code out} with an octet of the row that starts at {@code row}. Only the branch of {@code type} is kept. */
    static void decode(int type, FloatArray floats, ShortArray words, int row, int octet, float[] out) {
        if (type <= BF16) {
            for (int j = 0; j < OCTET; j++) {
                int at = row + octet * OCTET + j;
                out[j] = type == F16 ? Halves.fromF16(words.get(at)) : Halves.load(floats, words, type, at);
            }
        }
        if (type >= Q8_0) {
            for (int j = 0; j < OCTET; j++) {
                out[j] = 0;
            }
            if (type <= Q5_1) {
                smallBlock(type, words, row, octet >> 2, octet & 3, out);
            }
            if (type >= Q4_K) {
                largeBlock(type, words, row, octet >> 5, (octet >> 2) & 7, octet & 3, out);
            }
        }
    }

    /** Blocks of 32: a scale, a minimum in the _1 types, 32 fifth bits in the Q5 types, then bytes or nibbles. */
    private static void smallBlock(int type, ShortArray words, int row, int block, int part, float[] out) {
        int minimum = type == Q4_1 ? 1 : type == Q5_1 ? 1 : 0;
        int fifth = type >= Q5_0 ? 1 : 0;
        int header = 1 + minimum + 2 * fifth;
        int at = row + block * (header + (type == Q8_0 ? 16 : 8));
        // Low nibbles are the first 16 values, high nibbles the rest.
        int quants = at + header + 4 * (type == Q8_0 ? part : part & 1);
        addFields(
                words,
                quants,
                type == Q8_0 ? 0 : 4 * (part >> 1),
                type == Q8_0 ? 0xff : 0xf,
                type == Q8_0 ? 0x80 : 0,
                1,
                out);
        if (fifth == 1) {
            int bits = byteAt(words, at + 1 + minimum, part);
            for (int j = 0; j < OCTET; j++) {
                out[j] += 16 * ((bits >> j) & 1);
            }
        }
        float zero = type == Q8_0 ? 128 : (1 - minimum) * (8 << fifth);
        finish(zero, Halves.fromF16(words.get(at)), minimum == 1 ? Halves.fromF16(words.get(at + 1)) : 0, out);
    }

    /** Blocks of 256, in eight groups of 32 with scales of their own. */
    private static void largeBlock(int type, ShortArray words, int row, int block, int group, int part, float[] out) {
        if (type <= Q5_K) {
            withMinimums(words, row + block * (type == Q5_K ? 88 : 72), type - Q4_K, group, part, out);
        }
        if (type == Q6_K) {
            sixBits(words, row + block * 105, group, part, out);
        }
        if (type == IQ4_XS) {
            nonLinear(words, row + block * 68, group, part, out);
        }
    }

    /** Q4_K and Q5_K: two factors, 12 bytes of 6-bit scales and minimums, perhaps 32 bytes of fifth bits, nibbles. */
    private static void withMinimums(ShortArray words, int at, int fifth, int group, int part, float[] out) {
        addFields(words, at + 8 + 16 * fifth + 16 * (group >> 1) + 4 * part, 4 * (group & 1), 0xf, 0, 1, out);
        if (fifth == 1) {
            addFields(words, at + 8 + 4 * part, group, 1, 0, 16, out);
        }
        int scales = byteAt(words, at + 2, group & 3);
        int minimums = byteAt(words, at + 4, group & 3);
        int nibbles = byteAt(words, at + 6, group & 3);
        int scale = group < 4 ? scales & 63 : (nibbles & 15) + 16 * (scales >> 6);
        int minimum = group < 4 ? minimums & 63 : (nibbles >> 4) + 16 * (minimums >> 6);
        finish(0, Halves.fromF16(words.get(at)) * scale, -Halves.fromF16(words.get(at + 1)) * minimum, out);
    }

    /** Q6_K: 128 bytes of nibbles, 64 of bit pairs, a signed scale for every 16 values, then the factor. */
    private static void sixBits(ShortArray words, int at, int group, int part, float[] out) {
        int half = group >> 2;
        addFields(words, at + 32 * half + 16 * (group & 1) + 4 * part, 2 * (group & 2), 0xf, 0, 1, out);
        addFields(words, at + 64 + 16 * half + 4 * part, 2 * (group & 3), 3, 0, 16, out);
        float scale = byteAt(words, at + 96, 2 * group + (part >> 1)) ^ 0x80;
        finish(32, Halves.fromF16(words.get(at + 104)) * (scale - 128), 0, out);
    }

    /** IQ4_XS: the factor, 6-bit scales as bit pairs and nibbles, then nibbles that choose among 16 levels. */
    private static void nonLinear(ShortArray words, int at, int group, int part, float[] out) {
        for (int j = 0; j < OCTET; j++) {
            int level = (byteAt(words, at + 4 + 8 * group + 4 * (part & 1), j) >> (4 * (part >> 1))) & 0xf;
            // The levels plus 128, a byte each.
            int four = level < 8 ? (level < 4 ? 0x3f2d1801 : 0x766a5d4f) : (level < 12 ? 0xa6998d81 : 0xf1d9c5b5);
            out[j] = (four >> (8 * (level & 3))) & 0xff;
        }
        int low = (words.get(at + 2 + (group >> 2)) >> (4 * (group & 3))) & 0xf;
        float scale = low + 16 * ((words.get(at + 1) >> (2 * group)) & 3);
        finish(128, Halves.fromF16(words.get(at)) * (scale - 32), 0, out);
    }

    /** Adds {@code weight} times a bit field of each of eight bytes. Flipping the top bit offsets a signed field. */
    private static void addFields(ShortArray words, int at, int shift, int mask, int flip, float weight, float[] out) {
        for (int i = 0; i < OCTET / 2; i++) {
            int pair = words.get(at + i) >> shift;
            out[2 * i] += weight * ((pair & mask) ^ flip);
            out[2 * i + 1] += weight * (((pair >> 8) & mask) ^ flip);
        }
    }

    /** The zero is taken off as a float: TornadoVM can treat a masked integer as unsigned. */
    private static void finish(float zero, float scale, float offset, float[] out) {
        for (int j = 0; j < OCTET; j++) {
            out[j] = (out[j] - zero) * scale + offset;
        }
    }

    private static int byteAt(ShortArray words, int at, int index) {
        return (words.get(at + (index >> 1)) >> (8 * (index & 1))) & 0xff;
    }
}
