package io.github.treewy.core.internal.cpu.memory;

import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;

/**
 * Loads and stores by address. One constant segment spans all memory, so the JIT folds away the liveness and type checks
 * that a segment for each buffer would repeat in every inner loop. Sizes are checked when a kernel is built.
 */
public final class Memory {
    @SuppressWarnings("restricted")
    public static final MemorySegment MEMORY = MemorySegment.NULL.reinterpret(Long.MAX_VALUE);

    public static final ValueLayout.OfInt INT = ValueLayout.JAVA_INT_UNALIGNED;

    /** Changes no address, but proves to the JIT that it is in range, which removes the bounds checks near it. */
    public static final long ADDRESS_MASK = (1L << 60) - 1;

    private Memory() {}

    public static float get(long address) {
        return MEMORY.get(ValueLayout.JAVA_FLOAT_UNALIGNED, address);
    }

    public static void set(long address, float value) {
        MEMORY.set(ValueLayout.JAVA_FLOAT_UNALIGNED, address, value);
    }
}
