package io.github.treewy.core.internal.cpu;

import static io.github.treewy.core.internal.cpu.memory.Memory.MEMORY;

import io.github.treewy.core.internal.cpu.memory.Items;
import io.github.treewy.core.internal.cpu.memory.Matrix;
import io.github.treewy.core.internal.cpu.memory.NativeMemory;
import io.github.treewy.core.internal.cpu.threads.Task;
import io.github.treewy.core.internal.cpu.threads.WorkerPool;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Region;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;

/** The memory and threads of one executable, and the checked views through which kernels address that memory. */
public final class CpuMachine implements Machine, AutoCloseable {
    /** Below this many multiply-adds or their like, handing parts to another core costs more than it saves. */
    private static final long PARALLEL_WORK = 1 << 18;

    private final Limits limits;
    private final int threads;
    private final NativeMemory memory = new NativeMemory();
    private final WorkerPool workers;
    private final Map<Buffer, Long> buffers = new HashMap<>();
    private final Map<List<?>, Object> shared = new HashMap<>();
    private long allocatedBytes;

    CpuMachine(Limits limits, int threads) {
        this.limits = limits;
        this.threads = threads;
        workers = new WorkerPool(threads);
    }

    @Override
    public Limits limits() {
        return limits;
    }

    @Override
    public int threads() {
        return threads;
    }

    void add(Buffer buffer) {
        boolean overflows =
                (double) buffer.rows() * buffer.width() * buffer.type().bytes() >= Long.MAX_VALUE;
        buffers.put(buffer, allocate("buffer " + buffer.name(), overflows ? Long.MAX_VALUE : buffer.bytes()));
    }

    @Override
    public long address(Buffer buffer) {
        Long address = buffers.get(buffer);
        if (address == null) {
            throw new IllegalArgumentException(buffer + " is not part of the program");
        }
        return address;
    }

    /** An F32 buffer that must have this width and a row for each row of a batch. */
    public Matrix batch(Buffer buffer, long width) {
        return matrix(buffer, Buffer.Type.F32, limits.rows(), width);
    }

    /** A buffer that must have this type and width, and at least this many rows. */
    public Matrix matrix(Buffer buffer, Buffer.Type type, int rows, long width) {
        if (buffer.type() != type || buffer.rows() < rows || buffer.width() != width) {
            throw new IllegalArgumentException(buffer + " must hold " + rows + " rows of " + width + " " + type);
        }
        return new Matrix(address(buffer), width * type.bytes());
    }

    /** A region of which a kernel uses {@code elements} for each item. */
    public Items items(Region region, long elements) {
        return new Items(region, address(region.pool()), elements);
    }

    /** A native copy of a small weight vector. Like all weights, it does not count as allocated. */
    public long constant(float[] values) {
        long address = memory.allocate("a weight vector", (long) values.length * Float.BYTES);
        MemorySegment.copy(values, 0, MEMORY, ValueLayout.JAVA_FLOAT_UNALIGNED, address, values.length);
        return address;
    }

    @Override
    public long scratch(String name, long bytes) {
        return shared(Long.class, List.of(name, bytes), () -> allocate(name, bytes));
    }

    /** The one object of a type for this key, so that layers of one shape share their working memory. */
    public <T> T shared(Class<T> type, Object key, Supplier<T> create) {
        List<?> typedKey = List.of(type, key);
        Object value = shared.get(typedKey);
        if (value == null) {
            value = create.get();
            shared.put(typedKey, value);
        }
        return type.cast(value);
    }

    /** Memory of the caller's own, for an object that is itself {@link #shared}. */
    public long allocate(String purpose, long bytes) {
        long address = memory.allocate(purpose, bytes);
        allocatedBytes += bytes;
        return address;
    }

    /** The same, as rows of floats. */
    public Matrix allocate(String purpose, long rows, long width) {
        return new Matrix(allocate(purpose, rows * width * Float.BYTES), width * Float.BYTES);
    }

    long allocatedBytes() {
        return allocatedBytes;
    }

    @Override
    public void parallel(int parts, Task task) {
        workers.run(parts, task);
    }

    /** Like {@link #parallel(int, Task)}, but stays on the calling thread if all parts together are little work. */
    public void parallel(int parts, long multiplyAdds, Task task) {
        if (multiplyAdds < PARALLEL_WORK) {
            WorkerPool.runInline(parts, task);
        } else {
            workers.run(parts, task);
        }
    }

    @Override
    public void close() {
        workers.close();
        memory.close();
    }
}
