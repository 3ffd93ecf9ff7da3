package io.github.treewy.tornado.internal.lowering;

import io.github.treewy.core.internal.spi.Buffer;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/**
 * All that one run sends back: how many kernels ran, and its results.
 *
 * @param offsets where each result starts in the array
 */
public record Receipt(DeviceArray array, Map<Buffer, Integer> offsets) {
    static Receipt of(List<Buffer> results) {
        Map<Buffer, Integer> offsets = new HashMap<>();
        long end = 1;
        for (Buffer result : results) {
            if (result.type() == Buffer.Type.BF16) {
                throw new IllegalArgumentException("a result cannot be BF16: " + result);
            }
            offsets.put(result, Math.toIntExact(end));
            end += result.elements() * (result.type() == Buffer.Type.I32 ? 2 : 1);
        }
        return new Receipt(
                new DeviceArray("receipt", Buffer.Type.F32, DeviceArray.Role.TRANSFER).reserve(end), offsets);
    }

    public boolean holds(Buffer result) {
        return offsets.containsKey(result);
    }

    int offsetOf(Buffer result) {
        return Objects.requireNonNull(offsets.get(result), result.name());
    }

    /** Reads a result from the array's contents. */
    public void read(MemorySegment contents, Buffer result, long offset, float[] into) {
        MemorySegment.copy(
                contents, ValueLayout.JAVA_FLOAT, (offsetOf(result) + offset) * Float.BYTES, into, 0, into.length);
    }

    public void read(MemorySegment contents, Buffer result, long offset, int[] into) {
        long at = offsetOf(result) + 2 * offset;
        for (int i = 0; i < into.length; i++) {
            int high = (int) contents.getAtIndex(ValueLayout.JAVA_FLOAT, at + 2L * i);
            into[i] = high << Short.SIZE | (int) contents.getAtIndex(ValueLayout.JAVA_FLOAT, at + 2L * i + 1);
        }
    }
}
