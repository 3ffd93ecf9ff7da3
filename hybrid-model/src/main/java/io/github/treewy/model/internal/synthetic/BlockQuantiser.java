package io.github.treewy.model.internal.synthetic;

import io.github.treewy.core.internal.spi.WeightType;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;

/** Rounds a row to the nearest codes under each group's range, without the search for better scales that ggml makes. */
final class BlockQuantiser {
    private BlockQuantiser() {}

    static byte[] quantise(WeightType type, float[] row) {
        ByteBuffer out = ByteBuffer.allocate((int) type.bytes(row.length)).order(ByteOrder.LITTLE_ENDIAN);
        for (int first = 0; first < row.length; first += type.blockValues()) {
            float[] values = Arrays.copyOfRange(row, first, first + type.blockValues());
            ByteBuffer block =
                    out.slice((int) type.bytes(first), type.blockBytes()).order(ByteOrder.LITTLE_ENDIAN);
            switch (type) {
                case Q8_0 -> eightBits(values, block);
                case Q4_K -> fourBits(values, block);
                case Q6_K -> sixBits(values, block);
                default -> throw new IllegalArgumentException("no quantiser for " + type);
            }
        }
        return out.array();
    }

    private static void eightBits(float[] values, ByteBuffer block) {
        float scale = magnitude(values, 0, values.length) / 127;
        putHalf(block, 0, scale);
        for (int i = 0; i < values.length; i++) {
            block.put(2 + i, (byte) code(values[i], scale, -127, 127));
        }
    }

    private static void fourBits(float[] values, ByteBuffer block) {
        float[] scales = new float[8];
        float[] minimums = new float[8];
        for (int i = 0; i < values.length; i++) {
            minimums[i / 32] = Math.max(minimums[i / 32], -values[i]);
        }
        for (int i = 0; i < values.length; i++) {
            scales[i / 32] = Math.max(scales[i / 32], (values[i] + minimums[i / 32]) / 15);
        }
        float[] units = {
            putHalf(block, 0, magnitude(scales, 0, 8) / 63), putHalf(block, 2, magnitude(minimums, 0, 8) / 63)
        };
        for (int group = 0; group < 8; group++) {
            int[] factors = {code(scales[group], units[0], 0, 63), code(minimums[group], units[1], 0, 63)};
            for (int which = 0; which < 2; which++) {
                or(block, 4 + 4 * which + group % 4, group < 4 ? factors[which] : factors[which] >> 4 << 6);
                or(block, 12 + group % 4, group < 4 ? 0 : (factors[which] & 15) << (4 * which));
            }
            for (int i = 32 * group; i < 32 * (group + 1); i++) {
                putField(block, 16, 4, 32, i, code(values[i] + units[1] * factors[1], units[0] * factors[0], 0, 15));
            }
        }
    }

    private static void sixBits(float[] values, ByteBuffer block) {
        float unit = putHalf(block, 208, magnitude(values, 0, values.length) / (31 * 127));
        for (int first = 0; first < values.length; first += 16) {
            int factor = code(magnitude(values, first, first + 16) / 31, unit, 0, 127);
            block.put(192 + first / 16, (byte) factor);
            for (int i = first; i < first + 16; i++) {
                int code = 32 + code(values[i], unit * factor, -32, 31);
                putField(block, 0, 4, 64, i, code & 15);
                putField(block, 128, 2, 32, i, code >> 4);
            }
        }
    }

    private static float magnitude(float[] values, int from, int to) {
        float largest = 0;
        for (int i = from; i < to; i++) {
            largest = Math.max(largest, Math.abs(values[i]));
        }
        return largest;
    }

    private static int code(float value, float step, int low, int high) {
        return step == 0 ? 0 : Math.clamp(Math.round(value / step), low, high);
    }

    /** Returns the value as it was stored. */
    private static float putHalf(ByteBuffer block, int at, float value) {
        block.putShort(at, Float.floatToFloat16(value));
        return Float.float16ToFloat(block.getShort(at));
    }

    /** Field i, where fields fill the lowest free bits of {@code run} bytes in turn, and then the next run. */
    private static void putField(ByteBuffer block, int at, int bits, int run, int i, int value) {
        int fieldsPerByte = Byte.SIZE / bits;
        or(block, at + i / (run * fieldsPerByte) * run + i % run, value << (i / run % fieldsPerByte * bits));
    }

    private static void or(ByteBuffer block, int at, int bits) {
        block.put(at, (byte) (block.get(at) | bits));
    }
}
