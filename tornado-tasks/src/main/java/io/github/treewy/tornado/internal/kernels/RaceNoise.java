package io.github.treewy.tornado.internal.kernels;

import uk.ac.manchester.tornado.api.math.TornadoMath;

/**
 * The host's noise, from the same bits of SplitMix64. A signed overflow is undefined in the generated C, so a 64-bit
 * word is held as two halves, each from 0 to 2^32 - 1 in a long, and a constant as two signed ints. No product of the
 * two overflows.
 */
final class RaceNoise {
    private static final long HALF = 0xFFFFFFFFL;
    private static final long GOLDEN_GAMMA = 0x9E3779B97F4A7C15L;
    private static final long FIRST_MIX = 0xBF58476D1CE4E5B9L;
    private static final long SECOND_MIX = 0x94D049BB133111EBL;

    private RaceNoise() {}

    /** {@code -log(u)} for a token's uniform number u. */
    static float exponential(int streamLow, int streamHigh, int token) {
        long index = token + 1L;
        long sum = lowOfProduct(index, GOLDEN_GAMMA) + (streamLow & HALF);
        long low = sum & HALF;
        long high = (highOfProduct(0, index, GOLDEN_GAMMA) + streamHigh + (sum >> 32)) & HALF;

        low ^= lowOfShift(high, low, 30);
        high = highOfProduct(high ^ (high >> 30), low, FIRST_MIX);
        low = lowOfProduct(low, FIRST_MIX);
        low ^= lowOfShift(high, low, 27);
        high = highOfProduct(high ^ (high >> 27), low, SECOND_MIX);
        low = lowOfProduct(low, SECOND_MIX);
        low ^= lowOfShift(high, low, 31);
        high ^= high >> 31;

        // Winners have u near 1, where a float holds few digits of 1 - u. The complemented bits give them all, and
        // -log(u) = 2 atanh(z).
        float rest = uniform(HALF - high, HALF - low);
        float z = rest / (2 - rest);
        float series = 2 * z * (1 + z * z * (1f / 3 + z * z * (1f / 5 + z * z * (1f / 7))));
        return rest < 0.25f ? series : -TornadoMath.log(uniform(high, low));
    }

    private static float uniform(long high, long low) {
        return ((float) high + ((float) (low >> 12) + 0.5f) * 0x1p-20f) * 0x1p-32f;
    }

    private static long lowOfShift(long high, long low, int bits) {
        return (low >> bits) | ((high << (32 - bits)) & HALF);
    }

    private static long lowOfProduct(long low, long constant) {
        return (low * (int) constant) & HALF;
    }

    private static long highOfProduct(long high, long low, long constant) {
        long lower = (int) constant;
        long upper = (constant - lower) >> 32;
        return ((((low * lower) >> 32) & HALF) + ((low * upper) & HALF) + ((high * lower) & HALF)) & HALF;
    }
}
