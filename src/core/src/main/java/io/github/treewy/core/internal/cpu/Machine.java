package io.github.treewy.core.internal.cpu;

import io.github.treewy.core.internal.cpu.threads.Task;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Limits;

/** What a kernel is built on: memory and threads. Addresses are 64-byte aligned and last until the executable closes. */
public interface Machine {
    Limits limits();

    int threads();

    long address(Buffer buffer);

    /** Scratch that every kernel asking for the same name and size shares, so layers do not multiply it. */
    long scratch(String name, long bytes);

    /** Runs parts 0 to {@code parts - 1}, each on whichever thread is free, and returns when all are done. */
    void parallel(int parts, Task task);
}
