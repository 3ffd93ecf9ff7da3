package io.github.treewy.tornado.internal.lowering;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.Buffer;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;
import uk.ac.manchester.tornado.api.types.arrays.LongArray;
import uk.ac.manchester.tornado.api.types.arrays.ShortArray;
import uk.ac.manchester.tornado.api.types.arrays.TornadoNativeArray;

/** An array that kernels take, described but not allocated. It grows while a program is lowered, and not after. */
public final class DeviceArray {
    /** Kernels index with ints, and TornadoVM adds the array's header to the index. */
    private static final long MAX_LENGTH = Integer.MAX_VALUE - 64;

    private static final long ALIGNMENT = 64;

    /** What an array is for. */
    public enum Role {
        /** A buffer of the program. */
        BUFFER,
        /** What one launch leaves for the next; all layers share it. */
        SCRATCH,
        /** Matrices and small constant vectors, never written. */
        WEIGHTS,
        /** The batch metadata. */
        METADATA,
        /** What the host and a graph hand each other. */
        TRANSFER,
        /** One launch's sizes and offsets. */
        PARAMS
    }

    private final String name;
    private final Buffer.Type type;
    private final Role role;
    private final List<Consumer<MemorySegment>> contents = new ArrayList<>();
    private long length;

    /** An empty array. BF16 stands for any 16-bit words. */
    DeviceArray(String name, Buffer.Type type, Role role) {
        this.name = name;
        this.type = type;
        this.role = role;
    }

    public String name() {
        return name;
    }

    public Buffer.Type type() {
        return type;
    }

    public Role role() {
        return role;
    }

    /** Elements; at least one, because a device allocates no empty array. */
    public int length() {
        return (int) Math.max(1, length);
    }

    /** Its size on the device, with TornadoVM's header. */
    public long bytes() {
        return TornadoNativeArray.ARRAY_HEADER + (long) length() * type.bytes();
    }

    /** The host's copy, with its first contents. */
    public TornadoNativeArray allocate(Arena arena) {
        TornadoNativeArray array = wrap(arena.allocate(bytes(), ALIGNMENT));
        fill(array);
        return array;
    }

    /** A host's copy over {@link #bytes()} of zeroed memory. */
    public TornadoNativeArray wrap(MemorySegment memory) {
        return switch (type) {
            case F32 -> FloatArray.fromSegmentShallow(memory);
            case BF16 -> ShortArray.fromSegmentShallow(memory);
            case I32 -> IntArray.fromSegmentShallow(memory);
            case I64 -> LongArray.fromSegmentShallow(memory);
        };
    }

    /** Writes the first contents, weights or parameters, over zeros. */
    public void fill(TornadoNativeArray copy) {
        contents.forEach(content -> content.accept(copy.getSegment()));
    }

    DeviceArray reserve(long elements) {
        if (elements > MAX_LENGTH) {
            throw new BadInputException(
                    BadInputException.Kind.OUT_OF_MEMORY,
                    "'" + name + "' needs " + elements + " elements, but a TornadoVM array holds"
                            + " fewer than 2^31; lower the memory budget, the context or the batch, or use the cpu back end");
        }
        length = Math.max(length, elements);
        return this;
    }

    /** Adds elements that {@code content} fills in at allocation, and returns the index of the first. */
    int append(long elements, Consumer<MemorySegment> content) {
        long first = length;
        reserve(first + elements);
        contents.add(memory -> content.accept(memory.asSlice(first * type.bytes(), elements * type.bytes())));
        return (int) first;
    }

    @Override
    public String toString() {
        return name;
    }
}
