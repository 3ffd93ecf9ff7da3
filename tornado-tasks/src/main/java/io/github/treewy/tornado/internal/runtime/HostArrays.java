package io.github.treewy.tornado.internal.runtime;

import io.github.treewy.tornado.internal.lowering.DeviceArray;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import uk.ac.manchester.tornado.api.types.arrays.TornadoNativeArray;

/** The host's copies of device arrays. TornadoVM knows a device buffer only by such a copy. */
final class HostArrays implements AutoCloseable {
    private final Arena arena = Arena.ofShared();
    private final Arena weights = Arena.ofShared();
    private final Map<DeviceArray, TornadoNativeArray> arrays = new HashMap<>();

    /** Knows these arrays by their owner's copies. */
    void borrow(HostArrays owner, List<DeviceArray> borrowed) {
        borrowed.forEach(array -> arrays.put(array, owner.get(array)));
    }

    TornadoNativeArray get(DeviceArray array) {
        return arrays.computeIfAbsent(
                array, it -> it.allocate(it.role() == DeviceArray.Role.WEIGHTS ? weights : arena));
    }

    MemorySegment memory(DeviceArray array) {
        return get(array).getSegment();
    }

    /** Frees the copies of the weights, which are never transferred after their upload. */
    void dropWeights() {
        if (weights.scope().isAlive()) {
            weights.close();
        }
    }

    @Override
    public void close() {
        dropWeights();
        arena.close();
    }
}
