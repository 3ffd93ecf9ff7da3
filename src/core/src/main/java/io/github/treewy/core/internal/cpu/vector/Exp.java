package io.github.treewy.core.internal.cpu.vector;

/** The exponential of the CPU kernels, and the constants of its vector forms, which are within 2 ulp. NaN stays NaN. */
public final class Exp {
    /** Past this, exp counts as 0 or infinity. Products with the 1e-30 that is dropped would be slow denormals. */
    public static final float LIMIT = 69;

    /** Adding this rounds a float to an integer, which is left with the exponent's bias in the low bits. */
    public static final float ROUNDER = 0x1.8p23f + 127;

    public static final float LOG2_E = 1.442695f;
    public static final float LN2_HIGH = 0x1.62e4p-1f;
    public static final float LN2_LOW = 0x1.7f7d1cp-20f;

    private Exp() {}

    public static float of(float x) {
        return x < -LIMIT ? 0 : (float) Math.exp(x);
    }

    public static float sigmoid(float x) {
        return 1 / (1 + of(-x));
    }
}
