package io.github.treewy.core.internal.spi;

import java.lang.foreign.MemorySegment;

/** The ranks that run one model together, each with a program of its own. All call it in the same order. */
@FunctionalInterface
public interface Collective {
    /** Replaces floats in native host memory by their sum over the ranks, which is the same to the bit on each. */
    void allReduce(MemorySegment floats);
}
