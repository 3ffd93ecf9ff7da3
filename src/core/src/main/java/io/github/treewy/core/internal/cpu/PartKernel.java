package io.github.treewy.core.internal.cpu;

import io.github.treewy.core.internal.cpu.threads.Task;
import io.github.treewy.core.internal.spi.Control;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A kernel that is one round of independent parts. */
public abstract class PartKernel implements Kernel {
    private final CpuMachine machine;
    private final Task task = (part, thread) -> run(Objects.requireNonNull(this.control), part, thread);
    private @Nullable Control control;

    protected PartKernel(CpuMachine machine) {
        this.machine = machine;
    }

    protected abstract int parts(Control control);

    /** Roughly the multiply-adds of all parts, or as many as would take the same time. */
    protected abstract long work(Control control);

    protected abstract void run(Control control, int part, int thread);

    @Override
    public final void run(Control control) {
        this.control = control;
        machine.parallel(parts(control), work(control), task);
    }
}
