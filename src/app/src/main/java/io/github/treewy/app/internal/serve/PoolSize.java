package io.github.treewy.app.internal.serve;

import java.util.OptionalInt;
import java.util.OptionalLong;
import java.util.function.LongToIntFunction;

/** The pool and the context of a server whose flags leave them open. */
final class PoolSize {
    /** Where the free memory is unknown, and the least that is taken where there is more. */
    private static final long USUAL = 2L << 30;

    /** Of the free memory, the rest is for activations, the heap and other programs. */
    private static final double OF_FREE = 0.75;

    /** A context that took the whole pool would leave no node rows for other sequences. */
    private static final double FOR_ONE = 0.75;

    /** Where that share holds less, the context is what all of the pool holds. */
    private static final int USEFUL_CONTEXT = 256;

    /** A machine that is short of memory still gets this context, as far as the usual pool holds it. */
    private static final int LEAST_CONTEXT = 4096;

    private PoolSize() {}

    /**
     * Enough for a context, and no less than usual, as far as the free memory goes.
     *
     * @param contextWithin the longest context that so many bytes hold
     */
    static long bytes(OptionalLong free, int context, LongToIntFunction contextWithin) {
        if (free.isEmpty()) {
            return USUAL;
        }
        long least = Math.min(USUAL, bytesFor(Math.min(context, LEAST_CONTEXT), contextWithin));
        long most = Math.max(least, (long) (OF_FREE * free.getAsLong()));
        return Math.min(most, Math.max(USUAL, bytesFor(context, contextWithin)));
    }

    /** Empty for all that the pool holds. */
    static OptionalInt context(long bytes, int limit, LongToIntFunction contextWithin) {
        int context = contextWithin.applyAsInt((long) (FOR_ONE * bytes));
        return context >= Math.min(limit, USEFUL_CONTEXT) ? OptionalInt.of(context) : OptionalInt.empty();
    }

    /** In whole MiB. */
    private static long bytesFor(int context, LongToIntFunction contextWithin) {
        long low = 1;
        long high = 1 << 24;
        while (low < high) {
            long middle = (low + high) / 2;
            if (contextWithin.applyAsInt((long) (FOR_ONE * (middle << 20))) >= context) {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        return low << 20;
    }
}
