package io.github.treewy.core.internal.cpu.vector;

import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

/** Norms of runs of floats. */
public final class Norms {
    private Norms() {}

    /** {@code out = x rsqrt(mean(x^2) + eps) weight}. */
    public static void rmsNorm(long x, long weight, float eps, long out, int length) {
        float scale = (float) (1 / Math.sqrt(VECTOR_OPS.dot(x, x, length) / length + eps));
        VECTOR_OPS.multiply(x, scale, weight, out, length);
    }
}
