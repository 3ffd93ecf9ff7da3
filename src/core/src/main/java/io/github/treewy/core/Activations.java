package io.github.treewy.core;

import java.util.Locale;

/**
 * The precision in which activations meet the weight matrices. Sums, and everything outside those products, are fp32.
 * A back end or processor without kernels for the choice uses {@link #F32}.
 */
public enum Activations {
    /** No rounding. */
    F32,
    /** 16-bit integers, with a scale for every 32. Weights that are stored as floats still meet fp32. */
    INT16,
    /** What llama.cpp does: 8-bit integers with a scale for every 32, and BF16 for weights in BF16. It changes tokens. */
    INT8;

    /** The name on the command line and in JSON. */
    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT);
    }
}
