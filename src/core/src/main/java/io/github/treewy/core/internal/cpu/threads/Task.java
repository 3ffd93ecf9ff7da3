package io.github.treewy.core.internal.cpu.threads;

/** Work in independent parts. Kernels keep theirs in a field, so that running one allocates nothing. */
@FunctionalInterface
public interface Task {
    /** Runs one part on the thread numbered {@code thread}, which picks that thread's scratch. */
    void run(int part, int thread);
}
