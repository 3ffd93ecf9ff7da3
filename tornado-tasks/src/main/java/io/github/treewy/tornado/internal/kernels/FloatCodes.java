package io.github.treewy.tornado.internal.kernels;

import static io.github.treewy.tornado.internal.kernels.SlabFormat.BF16;
import static io.github.treewy.tornado.internal.kernels.SlabFormat.E4M3;
import static io.github.treewy.tornado.internal.kernels.SlabFormat.F16;
import static io.github.treewy.tornado.internal.kernels.SlabFormat.F32;

import uk.ac.manchester.tornado.api.types.BFloat16;

/** Floats of any width from their bits, exactly. The only bits that TornadoVM can reinterpret are BF16's, on CUDA. */
final class FloatCodes {
    private FloatCodes() {}

    /** The float of that kind in the low end of {@code bits}. */
    static float decode(int kind, int bits, int cuda) {
        int fractionBits = kind == F32 ? 23 : kind == F16 ? 10 : 3;
        int exponentBits = kind == F32 ? 8 : kind == F16 ? 5 : 4;
        int exponent = (bits >> fractionBits) & ((1 << exponentBits) - 1);
        int fraction = bits & ((1 << fractionBits) - 1);
        float significand = (fraction + (Math.min(exponent, 1) << fractionBits)) * (1f / (1 << fractionBits));
        int sign = ((bits >> (fractionBits + exponentBits)) & 1) << 15;
        int special = kind == E4M3 ? 0 : (exponent + 1) >> exponentBits;
        // The signed power of two as a BF16, or an infinity or a NaN.
        int unit = sign
                | (Math.max(exponent, 1) + 128 - (1 << (exponentBits - 1))) << 7
                | special * (0x7f80 + Math.min(fraction, 1));
        return kind == BF16 ? fromBf16(bits, cuda) : significand * fromBf16(unit, cuda);
    }

    private static float fromBf16(int bits, int cuda) {
        return cuda == 1 ? BFloat16.bf16ToFloat((short) bits) : Halves.fromBf16(bits);
    }
}
