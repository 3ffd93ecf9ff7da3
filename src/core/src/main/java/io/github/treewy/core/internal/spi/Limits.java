package io.github.treewy.core.internal.spi;

/**
 * The largest batch that a program runs. A back end sizes its scratch and its buckets from these.
 *
 * @param sequences sequences in a step
 * @param rows rows of all sequences together
 * @param nodes rows of one sequence, and entries in its KV tail
 * @param outputs rows that get logits
 * @param pending accepted nodes of one sequence that its state does not hold yet
 * @param taps the convolution's width minus one; 0 without a convolution
 * @param pages page-table entries of all sequences together; 0 without attention
 * @param samples whether the metadata has room for what {@link Op.Sample} reads
 * @param proposed tokens in the proposal of a sampled output
 */
public record Limits(
        int sequences,
        int rows,
        int nodes,
        int outputs,
        int pending,
        int taps,
        int pages,
        boolean samples,
        int proposed) {
    /** For a program that does not sample. */
    public Limits(int sequences, int rows, int nodes, int outputs, int pending, int taps, int pages) {
        this(sequences, rows, nodes, outputs, pending, taps, pages, false, 0);
    }

    /** The same for a program that samples, with proposals of up to so many tokens. */
    public Limits sampling(int proposedTokens) {
        return new Limits(sequences, rows, nodes, outputs, pending, taps, pages, true, proposedTokens);
    }

    /** Ints in a row's ancestor mask. */
    public int maskWords() {
        return Math.ceilDiv(nodes, Integer.SIZE);
    }
}
