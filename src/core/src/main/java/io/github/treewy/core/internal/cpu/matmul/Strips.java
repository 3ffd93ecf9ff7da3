package io.github.treewy.core.internal.cpu.matmul;

import io.github.treewy.core.internal.spi.Weight;

/**
 * Shares a weight's tiles out among threads. Long strips stream best and short ones balance best, so each thread's
 * consecutive share is cut into a half, a quarter, and so on; its last two strips are equal.
 */
final class Strips {
    /** About 10 microseconds, in the units of {@link #work}. Less is not worth handing to another thread. */
    private static final long LEAST_WORK = 1 << 19;

    private static final int MOST_ROUNDS = 6;

    private int tiles;
    private int threads;
    private int rounds;

    /** Reading a weight costs about as much as multiplying it by three rows. */
    static long work(Weight weight, int rows) {
        return (long) weight.rows() * weight.columns() * (rows + 3);
    }

    static boolean worthSharing(long work) {
        return work >= 2 * LEAST_WORK;
    }

    /** Returns the number of strips. Some may be empty. */
    int divide(int tiles, long work, int availableThreads) {
        long worthwhile = Math.clamp(work / LEAST_WORK, 1, tiles);
        this.tiles = tiles;
        threads = (int) Math.min(availableThreads, worthwhile);
        rounds = threads == 1 ? 1 : Math.min(MOST_ROUNDS, Long.SIZE - Long.numberOfLeadingZeros(worthwhile / threads));
        return threads * rounds;
    }

    /** The first tile of a strip, which is the end of the one before. */
    int start(int strip) {
        long parts = (long) threads << MOST_ROUNDS;
        long before = ((strip / rounds + 1L) << MOST_ROUNDS) - (1L << (MOST_ROUNDS - strip % rounds));
        return (int) ((before * tiles + parts / 2) / parts);
    }
}
