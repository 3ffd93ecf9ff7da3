package io.github.treewy.internal.draft;

import java.util.Arrays;

/**
 * Where each n-gram of a growing text occurred before, for a few n. Adding a token and finding a match take constant
 * time.
 */
final class NgramIndex {
    private static final int[] ORDERS = {12, 8, 4, 2, 1};

    /** The order from which a match is worth a draft by itself. */
    private static final int SURE = 2;

    /** The places that one search looks at for each order, the latest first. */
    private static final int VISITS = 24;

    /** For each order, by hash, the index just after the latest such n-gram; or 0. */
    private final int[][] latest = new int[ORDERS.length][0];
    /** For each order, by such an index, the one before it with the same hash. */
    private final int[][] earlier = new int[ORDERS.length][0];

    private int indexed;

    /** Earlier places whose last tokens may be those before {@code end}, by the index of what follows. Some repeat. */
    int[] candidates(int[] text, int end) {
        extend(text, end);
        int[] found = new int[ORDERS.length * VISITS];
        int count = 0;
        for (int order = 0; order < ORDERS.length; order++) {
            int at = earlier[order][end];
            for (int visit = 0; visit < VISITS && at > 0; visit++, at = earlier[order][at]) {
                found[count++] = at;
            }
        }
        return Arrays.copyOf(found, count);
    }

    /** Whether the last four tokens are seen to have occurred before. */
    boolean repeats(int[] text, int end) {
        extend(text, end);
        int at = earlier[SURE][end];
        return at > 0 && Arrays.equals(text, at - ORDERS[SURE], at, text, end - ORDERS[SURE], end);
    }

    private void extend(int[] text, int end) {
        if (end >= earlier[0].length) {
            int capacity = 4 * Integer.highestOneBit(Math.max(end, 128));
            for (int order = 0; order < ORDERS.length; order++) {
                latest[order] = new int[2 * capacity];
                earlier[order] = new int[capacity];
            }
            indexed = 0;
        }
        while (indexed < end) {
            add(text, ++indexed);
        }
    }

    private void add(int[] text, int end) {
        int hash = 0;
        int length = 0;
        for (int order = ORDERS.length - 1; order >= 0 && ORDERS[order] <= end; order--) {
            while (length < ORDERS[order]) {
                hash = (Integer.rotateLeft(hash, 13) + text[end - ++length] + 1) * 0x9E3779B1;
            }
            int slot = hash >>> (Integer.numberOfLeadingZeros(latest[order].length) + 1);
            earlier[order][end] = latest[order][slot];
            latest[order][slot] = end;
        }
    }
}
