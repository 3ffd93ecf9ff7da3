package io.github.treewy.core.internal.cpu.memory;

import io.github.treewy.core.BadInputException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;

/** Zeroed, aligned blocks from {@code calloc}. Unlike an arena's, their pages cost nothing until touched. */
public final class NativeMemory implements AutoCloseable {
    /** Two cache lines, which processors fetch as a pair. No two blocks share one. */
    private static final long ALIGNMENT = 128;

    private static final long HUGE_PAGE = 2L << 20;
    private static final int MADV_HUGEPAGE = 14;
    private static final boolean LINUX = System.getProperty("os.name").equals("Linux");

    private final List<Long> blocks = new ArrayList<>();

    /** The address of a new block; {@code purpose} names it if there is no room. */
    public long allocate(String purpose, long bytes) {
        long block = bytes < 0 || bytes > Long.MAX_VALUE / 2 ? 0 : NativeCalls.libc("calloc", 1, bytes + 2 * ALIGNMENT);
        if (block == 0) {
            throw new BadInputException(
                    BadInputException.Kind.OUT_OF_MEMORY,
                    String.format(
                            Locale.ROOT,
                            "out of host memory: %s needs %d bytes (%.1f GiB); use a smaller context, tree, batch or model",
                            purpose,
                            bytes,
                            bytes / (double) (1 << 30)));
        }
        blocks.add(block);
        long address = (block + ALIGNMENT - 1) & -ALIGNMENT;
        askForHugePages(address, bytes);
        return address;
    }

    @Override
    public void close() {
        while (!blocks.isEmpty()) {
            NativeCalls.libc("free", blocks.removeLast());
        }
    }

    /** Streaming a pool through small pages misses the TLB every 4 KiB. This is a hint, so its result is ignored. */
    private static void askForHugePages(long address, long bytes) {
        long first = (address + HUGE_PAGE - 1) & -HUGE_PAGE;
        long end = (address + bytes) & -HUGE_PAGE;
        if (LINUX && bytes >= 4 * HUGE_PAGE) {
            NativeCalls.libc("madvise", first, end - first, MADV_HUGEPAGE);
        }
    }
}
