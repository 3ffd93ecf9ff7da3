package io.github.treewy.core.internal.cpu.matmul;

import io.github.treewy.core.internal.cpu.CpuKernels;
import io.github.treewy.core.internal.cpu.Machine;
import io.github.treewy.core.internal.cpu.matmul.packed.PackedWeights;
import io.github.treewy.core.internal.cpu.matmul.packed.StreamedWeights;
import io.github.treewy.core.internal.cpu.matmul.panama.PanamaProduct;
import io.github.treewy.core.internal.cpu.x86.Cpuid;
import io.github.treewy.core.internal.cpu.x86.InstructionSet;
import io.github.treewy.core.internal.cpu.x86.Processor;
import io.github.treewy.core.internal.spi.HostMemory;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import io.github.treewy.core.internal.spi.Weight;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Picks the code that multiplies a program's weights. */
public final class Products {
    private static final Logger LOG = LoggerFactory.getLogger(Products.class);

    /**
     * Packed weights cannot be dropped and read again as a file's pages can, so they may take this much of the memory.
     */
    private static final double MEMORY_SHARE = 0.8;

    /** Less than this fits anywhere, and is not worth the time that it takes to ask. */
    private static final long SMALL_BYTES = 1L << 30;

    private Products() {}

    public static Product.Factory of(Program program, Machine machine) {
        Optional<InstructionSet> set = CpuKernels.instructionSet();
        if (set.isEmpty()) {
            return PanamaProduct.factory();
        }
        List<Weight> weights = new ArrayList<>();
        for (Step step : program.steps()) {
            weights.addAll(step.matrices());
        }
        Processor processor = new Processor(set.get(), Cpuid.isAmd());
        long bytes = 0;
        for (Weight weight : weights) {
            bytes += weight.data().byteSize();
        }
        if (bytes > SMALL_BYTES && bytes > MEMORY_SHARE * HostMemory.totalBytes()) {
            LOG.info("{} MiB of weights do not fit in memory, so every step reads them from the file", bytes >> 20);
            return new StreamedWeights(processor, program.activations());
        }
        return new PackedWeights(processor, program.activations(), weights, machine);
    }
}
