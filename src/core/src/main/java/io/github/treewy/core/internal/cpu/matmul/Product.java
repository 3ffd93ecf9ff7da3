package io.github.treewy.core.internal.cpu.matmul;

import io.github.treewy.core.internal.cpu.Machine;
import io.github.treewy.core.internal.spi.Weight;
import java.util.List;

/**
 * {@code out[r] = weight in[r]} for weights of one type and shape, on the calling thread. Activations are prepared once,
 * and then any number of threads can each multiply a strip of a weight's rows.
 */
public interface Product {
    /** Makes the products of one executable. */
    interface Factory extends AutoCloseable {
        Product create(List<Weight> weights, int maxRows, Machine machine);

        /** Strips start at multiples of this. */
        int tileHeight();

        @Override
        default void close() {}
    }

    /** Products with equal keys prepare the same activations alike, and may share the result. */
    Object preparationKey();

    /** A multiple of 64. */
    long preparedBytes();

    /** How many independent pieces the preparation has. */
    int pieces(int rows);

    void prepare(long in, int rows, int piece, long prepared);

    default void prepare(long in, int rows, long prepared) {
        for (int piece = 0; piece < pieces(rows); piece++) {
            prepare(in, rows, piece, prepared);
        }
    }

    /** Fills, or adds to, columns {@code first} up to {@code end} of {@code out}, from the weight with this index. */
    void multiply(
            int weight,
            int first,
            int end,
            long in,
            long prepared,
            int rows,
            long out,
            long outPitch,
            boolean accumulate,
            int thread);
}
