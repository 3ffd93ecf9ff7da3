package io.github.treewy.core.internal.cpu;

import io.github.treewy.core.internal.cpu.threads.Task;
import io.github.treewy.core.internal.spi.BatchMetadata;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A kernel that is one round of independent parts. */
public abstract class PartKernel implements Kernel {
    private final CpuMachine machine;
    private final Task task = (part, thread) -> run(Objects.requireNonNull(this.metadata), part, thread);
    private @Nullable BatchMetadata metadata;

    protected PartKernel(CpuMachine machine) {
        this.machine = machine;
    }

    protected abstract int parts(BatchMetadata metadata);

    /** Roughly the multiply-adds of all parts, or as many as would take the same time. */
    protected abstract long work(BatchMetadata metadata);

    protected abstract void run(BatchMetadata metadata, int part, int thread);

    @Override
    public final void run(BatchMetadata metadata) {
        this.metadata = metadata;
        machine.parallel(parts(metadata), work(metadata), task);
    }
}
