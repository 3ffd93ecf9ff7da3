package io.github.treewy.core.internal.check;

/**
 * How far a kernel's result was from its reference's.
 *
 * @param error the largest difference over the largest expected magnitude; infinite for a NaN
 */
public record Finding(String kernel, double error, double tolerance, boolean passed) {
    /** Sums of a few thousand fp32 terms in another order. */
    static final double FP32 = 1e-4;

    /** Values that were rounded to 8 bits on their way. */
    static final double ROUNDED = 3e-2;

    static Finding of(String kernel, double error, double tolerance) {
        return new Finding(kernel, error, tolerance, error <= tolerance);
    }

    /** The worse of two findings of one kernel. */
    Finding worse(Finding other) {
        return other.error > error ? other : this;
    }
}
