package io.github.treewy.tornado.internal.runtime;

import io.github.treewy.core.internal.cpu.memory.NativeMemory;
import io.github.treewy.tornado.internal.lowering.DeviceArray;
import io.github.treewy.tornado.internal.lowering.TransferLaunches;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import uk.ac.manchester.tornado.api.types.arrays.TornadoNativeArray;

/**
 * The host's copies of device arrays. TornadoVM knows a device buffer only by such a copy. The pages of a shared array
 * cost nothing until they are touched, and it ends with a {@link #guard} element that no kernel uses.
 */
final class HostArrays implements AutoCloseable {
    /** Pinning goes by pages, of which two arrays must share none. */
    private static final long PAGE = 1 << 16;

    private final @Nullable CudaDriver cuda;
    private final Arena arena = Arena.ofShared();
    private final Map<DeviceArray, TornadoNativeArray> arrays = new HashMap<>();
    private final Map<DeviceArray, NativeMemory> lazy = new HashMap<>();
    private final List<MemorySegment> pinned = new ArrayList<>();
    private final Set<Integer> hashCodes = new HashSet<>(Set.of(TransferLaunches.KERNEL_CONTEXT.hashCode()));

    HostArrays(@Nullable CudaDriver cuda) {
        this.cuda = cuda;
    }

    /** What a shared array takes on the device. */
    static long sharedBytes(DeviceArray array) {
        return array.bytes() + Long.BYTES;
    }

    /** The index of a shared array's guard. */
    static int guard(DeviceArray array) {
        return array.length();
    }

    /** Knows these arrays by their owner's copies. */
    void borrow(HostArrays owner, List<DeviceArray> borrowed) {
        for (DeviceArray array : borrowed) {
            arrays.put(array, owner.get(array));
            hashCodes.add(owner.get(array).hashCode());
        }
    }

    /** A shared array is not filled yet. */
    TornadoNativeArray get(DeviceArray array) {
        return arrays.computeIfAbsent(array, this::allocate);
    }

    Object[] all(List<DeviceArray> some) {
        return some.stream().map(this::get).toArray();
    }

    MemorySegment memory(DeviceArray array) {
        return get(array).getSegment();
    }

    private TornadoNativeArray allocate(DeviceArray array) {
        MemorySegment memory = switch (array.role()) {
            case PARAMS -> arena.allocate(array.bytes(), Long.BYTES);
            case METADATA, TRANSFER -> allocatePinned(array.bytes());
            case BUFFER, SCRATCH, WEIGHTS -> allocateLazily(array);
        };
        TornadoNativeArray copy = array.wrap(memory);
        // TornadoVM takes two arguments with one hash code for the same array.
        while (!hashCodes.add(copy.hashCode())) {
            copy = array.wrap(memory);
        }
        if (array.role() == DeviceArray.Role.PARAMS) {
            array.fill(copy);
        }
        return copy;
    }

    private MemorySegment allocatePinned(long bytes) {
        MemorySegment memory = arena.allocate(Math.ceilDiv(bytes, PAGE) * PAGE, PAGE);
        if (cuda != null) {
            cuda.pin(memory);
            pinned.add(memory);
        }
        return memory.asSlice(0, bytes);
    }

    @SuppressWarnings("restricted")
    private MemorySegment allocateLazily(DeviceArray array) {
        long address = lazy.computeIfAbsent(array, _ -> new NativeMemory())
                .allocate("TornadoVM's copy of '" + array + "'", sharedBytes(array));
        return MemorySegment.ofAddress(address).reinterpret(sharedBytes(array));
    }

    /** Frees a copy that will never be transferred again. */
    void drop(DeviceArray array) {
        Objects.requireNonNull(lazy.remove(array)).close();
    }

    @Override
    public void close() {
        if (cuda != null) {
            pinned.forEach(cuda::unpin);
        }
        lazy.values().forEach(NativeMemory::close);
        arena.close();
    }
}
