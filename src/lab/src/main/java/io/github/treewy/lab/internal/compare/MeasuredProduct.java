package io.github.treewy.lab.internal.compare;

import io.github.treewy.lab.internal.compare.MeasuredRound.Time;
import java.util.List;

/**
 * A Q8_0 matrix of {@code height} by {@code columns} times some rows of activations, with their rounding to 16 bits.
 *
 * @param error against fp64 with activations that are not rounded, over the largest value
 * @param kernels the name of each launch's kernel
 * @param weightBytes as a file holds them
 * @param loads of everything, the weights included
 * @param times none without a GPU
 */
public record MeasuredProduct(
        int height,
        int columns,
        int rows,
        Origin origin,
        double error,
        List<String> kernels,
        long weightBytes,
        Traffic weightLoads,
        Traffic loads,
        List<Time> times) {
    /** So many sectors, as a multiple of the weights' size. */
    public double overWeights(long sectors) {
        return 32.0 * sectors / weightBytes;
    }

    boolean sameJob(MeasuredProduct other) {
        return height == other.height && columns == other.columns && rows == other.rows;
    }

    public MeasuredProduct timed(List<Time> measured) {
        return new MeasuredProduct(
                height, columns, rows, origin, error, kernels, weightBytes, weightLoads, loads, measured);
    }
}
