package io.github.treewy.lab.internal.cuda;

import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.tornado.internal.lowering.Grid;
import java.util.List;

/** A program as CUDA: the memory that it needs, and the launches of a step. */
interface Plan {
    Allocation array(Buffer buffer);

    /** The array that takes {@link BatchMetadata#words()}. */
    Allocation metadata();

    List<Call> calls(Step step, BatchMetadata metadata);

    /** One launch. An argument is an {@link Allocation} or a whole number. */
    record Call(CudaKernel kernel, Grid grid, List<Object> arguments) {
        List<Allocation> arrays() {
            return arguments.stream()
                    .filter(Allocation.class::isInstance)
                    .map(Allocation.class::cast)
                    .toList();
        }
    }

    /** Device memory. Equal allocations are the same memory. */
    interface Allocation {
        Buffer.Type type();

        /** Bytes before the first element, which no kernel may touch. */
        long header();

        long bytes();

        /** Its first bytes. The rest start as zeros. */
        byte[] contents();
    }
}
