package io.github.treewy.core.internal.cpu;

import static io.github.treewy.core.internal.cpu.memory.Memory.INT;
import static io.github.treewy.core.internal.cpu.memory.Memory.MEMORY;

import io.github.treewy.core.internal.cpu.attention.StoreKvKernel;
import io.github.treewy.core.internal.cpu.attention.TreeAttentionKernel;
import io.github.treewy.core.internal.cpu.delta.SnapshotDeltaKernel;
import io.github.treewy.core.internal.cpu.delta.TreeConvolutionKernel;
import io.github.treewy.core.internal.cpu.delta.TreeDeltaKernel;
import io.github.treewy.core.internal.cpu.matmul.EmbedKernel;
import io.github.treewy.core.internal.cpu.matmul.ExpertsKernel;
import io.github.treewy.core.internal.cpu.matmul.MatMulKernel;
import io.github.treewy.core.internal.cpu.matmul.Product;
import io.github.treewy.core.internal.cpu.matmul.Products;
import io.github.treewy.core.internal.cpu.memory.Bf16;
import io.github.treewy.core.internal.cpu.rows.RowKernels;
import io.github.treewy.core.internal.cpu.rows.TopKKernel;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.spi.Step;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A program as lists of kernels. Its methods exclude each other, so memory is never freed under a running step. */
final class CpuExecutable implements Executable {
    private final CpuMachine machine;
    private final Map<String, Kernel[]> steps = new HashMap<>();
    private Product.@Nullable Factory products;
    private boolean closed;

    CpuExecutable(Program program, int threads) {
        machine = new CpuMachine(program.limits(), threads);
        try {
            program.buffers().forEach(machine::add);
            products = Products.of(program, machine);
            for (Step step : program.steps()) {
                steps.put(step.name(), bind(step.ops(), products));
            }
        } catch (RuntimeException | Error e) {
            close();
            throw e;
        }
    }

    private Kernel[] bind(List<Op> ops, Product.Factory factory) {
        List<Kernel> kernels = new ArrayList<>();
        for (int at = 0; at < ops.size(); ) {
            List<Op.MatMul> run = new ArrayList<>();
            while (at < ops.size() && ops.get(at) instanceof Op.MatMul product && MatMulKernel.joins(run, product)) {
                run.add(product);
                at++;
            }
            kernels.add(run.isEmpty() ? bind(ops.get(at++), factory) : new MatMulKernel(run, factory, machine));
        }
        return kernels.toArray(new Kernel[0]);
    }

    private Kernel bind(Op operation, Product.Factory factory) {
        return switch (operation) {
            case Op.Embed op -> new EmbedKernel(op, machine);
            case Op.MatMul op -> new MatMulKernel(List.of(op), factory, machine);
            case Op.Experts op -> new ExpertsKernel(op, factory, machine);
            case Op.Gather op -> RowKernels.gather(op, machine);
            case Op.Concat op -> RowKernels.concat(op, machine);
            case Op.RmsNorm op -> RowKernels.rmsNorm(op, machine);
            case Op.GatedNorm op -> RowKernels.gatedNorm(op, machine);
            case Op.SwiGlu op -> RowKernels.swiGlu(op, machine);
            case Op.GatedAdd op -> RowKernels.gatedAdd(op, machine);
            case Op.DeltaGates op -> RowKernels.deltaGates(op, machine);
            case Op.TreeConvolution op -> new TreeConvolutionKernel(op, machine);
            case Op.TreeDelta op -> new TreeDeltaKernel(op, machine);
            case Op.SnapshotDelta op -> new SnapshotDeltaKernel(op, machine);
            case Op.TreeAttention op -> new TreeAttentionKernel(op, machine);
            case Op.StoreKv op -> new StoreKvKernel(op, machine);
            case Op.AllReduce op -> allReduce(op);
            case Op.TopK op -> new TopKKernel(op, machine);
            case Op.Sample _ -> throw new IllegalArgumentException("on the CPU, the host samples from the logits");
        };
    }

    private Kernel allReduce(Op.AllReduce op) {
        long address = machine.batch(op.rows(), op.rows().width()).row(0);
        long rowBytes = op.rows().width() * Float.BYTES;
        return metadata -> op.ranks().allReduce(MEMORY.asSlice(address, metadata.rows() * rowBytes));
    }

    @Override
    public synchronized void run(Step step, BatchMetadata metadata) {
        requireOpen();
        Kernel[] kernels = steps.get(step.name());
        if (kernels == null) {
            throw new IllegalArgumentException("the program has no step named " + step.name());
        }
        if (!metadata.limits().equals(machine.limits())) {
            throw new IllegalArgumentException("the program needs " + machine.limits() + ", not " + metadata.limits());
        }
        for (Kernel kernel : kernels) {
            kernel.run(metadata);
        }
    }

    @Override
    public synchronized void write(Buffer buffer, long offset, float[] values) {
        long address = range(buffer, offset, values.length);
        if (isBf16(buffer)) {
            for (int i = 0; i < values.length; i++) {
                Bf16.set(address + 2L * i, values[i]);
            }
        } else {
            MemorySegment.copy(values, 0, MEMORY, ValueLayout.JAVA_FLOAT_UNALIGNED, address, values.length);
        }
    }

    @Override
    public synchronized void read(Buffer buffer, long offset, float[] into) {
        long address = range(buffer, offset, into.length);
        if (isBf16(buffer)) {
            for (int i = 0; i < into.length; i++) {
                into[i] = Bf16.get(address + 2L * i);
            }
        } else {
            MemorySegment.copy(MEMORY, ValueLayout.JAVA_FLOAT_UNALIGNED, address, into, 0, into.length);
        }
    }

    @Override
    public synchronized void read(Buffer buffer, long offset, int[] into) {
        long address = range(buffer, offset, into.length);
        if (buffer.type() != Buffer.Type.I32) {
            throw new IllegalArgumentException(buffer + " does not hold integers");
        }
        MemorySegment.copy(MEMORY, INT, address, into, 0, into.length);
    }

    @Override
    public synchronized void copy(Buffer pool, long from, long to, long count) {
        long bytes = count * pool.type().bytes();
        MemorySegment.copy(MEMORY, range(pool, from, count), MEMORY, range(pool, to, count), bytes);
    }

    @Override
    public synchronized long allocatedBytes(Buffer buffer) {
        range(buffer, 0, 0);
        return buffer.bytes();
    }

    @Override
    public synchronized long allocatedBytes() {
        requireOpen();
        return machine.allocatedBytes();
    }

    @Override
    public synchronized void close() {
        closed = true;
        machine.close();
        if (products != null) {
            products.close();
        }
    }

    private static boolean isBf16(Buffer buffer) {
        if (buffer.type() == Buffer.Type.I32) {
            throw new IllegalArgumentException(buffer + " does not hold real numbers");
        }
        return buffer.type() == Buffer.Type.BF16;
    }

    /** The address of a range of elements that lies within a buffer of the program. */
    private long range(Buffer buffer, long offset, long count) {
        requireOpen();
        Objects.checkFromIndexSize(offset, count, buffer.elements());
        return machine.address(buffer) + offset * buffer.type().bytes();
    }

    private void requireOpen() {
        if (closed) {
            throw new IllegalStateException("the executable is closed");
        }
    }
}
