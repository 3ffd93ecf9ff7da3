package io.github.treewy.tornado.internal.kernels;

import uk.ac.manchester.tornado.api.math.TornadoMath;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.ShortArray;

/** 16-bit floats by exact arithmetic, because TornadoVM cannot reinterpret bits. No step branches. */
final class Halves {
    /** Adding it leaves no fraction bits, so the addition rounds to the nearest even integer. */
    private static final float ROUNDER = 0x1.8p23f;

    private static final float LOG2_E = 1.442695f;
    private static final int BF16_NAN = 0x7fc0;

    private Halves() {}

    /** An element of a pool that is F32 in {@code wide}, or with {@code narrow}, BF16 in {@code halves}. */
    static float load(FloatArray wide, ShortArray halves, int narrow, int index) {
        return narrow == 0 ? wide.get(index) : fromBf16(halves.get(index));
    }

    static void store(FloatArray wide, ShortArray halves, int narrow, int index, float value) {
        if (narrow == 0) {
            wide.set(index, value);
        } else {
            halves.set(index, (short) toBf16(value));
        }
    }

    static void copy(FloatArray wide, ShortArray halves, int narrow, int from, int to) {
        if (narrow == 0) {
            wide.set(to, wide.get(from));
        } else {
            halves.set(to, halves.get(from));
        }
    }

    static float fromBf16(int bits) {
        int exponent = (bits >> 7) & 0xff;
        int significand = (bits & 0x7f) + (Math.min(exponent, 1) << 7);
        // The top exponent overflows to infinity, which a factor of zero then turns into NaN.
        float magnitude = scale(significand * 0x1p-6f, Math.max(exponent, 1));
        return magnitude * signOrZero(bits, 0x7f80);
    }

    /** Rounds to nearest even. */
    static int toBf16(float value) {
        float magnitude = TornadoMath.abs(value);
        // The logarithm can miss by one only beside a power of two, where both exponents round to that power.
        float estimate = TornadoMath.log(TornadoMath.max(magnitude, Float.MIN_NORMAL)) * LOG2_E + 127;
        int exponent = (int) TornadoMath.min(TornadoMath.max(estimate, 1f), 254f);
        float significand = TornadoMath.min(scale(magnitude, 255 - exponent) * 128, 256f);
        int bits = ((exponent - 1) << 7) + (int) (significand + ROUNDER - ROUNDER);
        int sign = value < 0 ? 0x8000 : 0;
        return Float.isNaN(value) ? BF16_NAN : bits + sign;
    }

    /** {@code x 2^(n - 128)} for n from 0 to 255, in factors that are all normal floats. */
    private static float scale(float x, int n) {
        float root = (1 << (n >> 3)) * 0x1p-16f;
        float square = root * root;
        float fourth = square * square;
        return x * fourth * (1 << (n & 7)) * fourth;
    }

    /** 1 or -1 by the sign bit, or 0 for a NaN: any magnitude past that of infinity. */
    private static float signOrZero(int bits, int infinity) {
        float negative = (bits >> 15) & 1;
        float nan = ((bits & 0x7fff) + (0x7fff - infinity)) >> 15;
        return (1 - 2 * negative) * (1 - nan);
    }
}
