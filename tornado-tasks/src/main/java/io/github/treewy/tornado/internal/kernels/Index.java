package io.github.treewy.tornado.internal.kernels;

/** Indices into global arrays that cost no arithmetic. */
final class Index {
    private Index() {}

    /**
     * An index from which to reach others as {@code (int) (anchor - CONSTANT)}. TornadoVM widens each sum of ints on its
     * own, which costs three instructions and two registers for every access. It can see that these need no widening,
     * so they share one address. It unrolls no loop over a global array, so they must be written out one by one.
     */
    static long anchor(int last) {
        return last & Integer.MAX_VALUE;
    }
}
