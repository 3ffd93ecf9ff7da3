package io.github.treewy.core.internal.cpu;

import io.github.treewy.core.internal.spi.BatchMetadata;

/** An operation bound to its memory. Running it allocates nothing. */
@FunctionalInterface
public interface Kernel {
    void run(BatchMetadata metadata);
}
