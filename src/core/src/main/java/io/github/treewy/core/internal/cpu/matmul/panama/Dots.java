package io.github.treewy.core.internal.cpu.matmul.panama;

/** Multiplies rows of a weight by a few rows of activations, decoding in registers. */
public interface Dots {
    int MAX_ROWS = 4;

    /**
     * Reads several streams of {@code count} weight rows side by side, because one core fetches distant streams much
     * faster than one.
     *
     * @param streamGap the rows from one stream to the next, or 0 for all to repeat the first
     * @param blocks the blocks to read of each row
     * @param in activations as {@link DotProduct#prepare} leaves them
     * @param outStride the bytes from one activation row's results to the next one's
     * @param keep all ones to add to the output, 0 to replace it
     * @param scales scratch for one block of each stream, and a vector for each sum
     */
    void multiply(
            long weight,
            long rowBytes,
            int count,
            int streamGap,
            int blocks,
            long in,
            long out,
            long outStride,
            int keep,
            long scales);
}
