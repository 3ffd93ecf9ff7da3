package io.github.treewy.core.internal.cpu.vector.panama;

import static io.github.treewy.core.internal.cpu.memory.Memory.ADDRESS_MASK;
import static io.github.treewy.core.internal.cpu.memory.Memory.INT;
import static io.github.treewy.core.internal.cpu.memory.Memory.MEMORY;

/** Java has no prefetch instruction. Reading a word of each cache line stands in for one. */
public final class Prefetch {
    private static final int LINE = 64;

    /** Almost never written. It is here because the JIT drops reads that nothing depends on. */
    private static int sink;

    private Prefetch() {}

    /** Pulls a range into cache as two sequential streams, ahead of a loop that would read it in a slower order. */
    public static void read(long address, long bytes) {
        long half = bytes / (2 * LINE) * LINE;
        int sum = 0;
        for (long offset = 0; offset < half; offset += LINE) {
            sum += MEMORY.get(INT, (address + offset) & ADDRESS_MASK);
            sum += MEMORY.get(INT, (address + half + offset) & ADDRESS_MASK);
        }
        if (sum == sink + 0x5EED5EED) {
            sink++;
        }
    }
}
