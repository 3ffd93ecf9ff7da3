package io.github.treewy.tornado.internal.lowering;

import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.tornado.internal.kernels.MatMul;
import io.github.treewy.tornado.internal.kernels.WeightBlocks;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.stream.Stream;

/**
 * Packs weight matrices, in their stored types, into a few large arrays. A matrix or a list of experts that is too large
 * for one array is split into parts.
 */
final class WeightStore {
    /** Small enough for any device's largest allocation, and for the host to hold one at a time while it uploads. */
    static final long ARRAY_BYTES = 1L << 27;

    /** A grid has at most 65,535 blocks along y. */
    private static final int MAX_ROWS = 65_535 * MatMul.TILE;

    /** Consecutive rows of a matrix, or experts of a list, from an element of an array on. */
    record Part(DeviceArray array, int offset, int first, int count) {}

    private final Function<Buffer.Type, DeviceArray> newArray;
    private final long arrayBytes;
    private final Map<Buffer.Type, DeviceArray> filling = new EnumMap<>(Buffer.Type.class);
    private final Map<Weight, List<Part>> matrices = new HashMap<>();
    private final Map<List<Weight>, List<Part>> expertLists = new HashMap<>();

    WeightStore(Function<Buffer.Type, DeviceArray> newArray, long arrayBytes) {
        this.newArray = newArray;
        this.arrayBytes = arrayBytes;
    }

    /** Takes over where another store has put its matrices, and returns the arrays that hold them. Call it first. */
    List<DeviceArray> borrowFrom(WeightStore owner) {
        matrices.putAll(owner.matrices);
        expertLists.putAll(owner.expertLists);
        return owner.arrays();
    }

    List<DeviceArray> arrays() {
        return Stream.concat(matrices.values().stream(), expertLists.values().stream())
                .flatMap(List::stream)
                .map(Part::array)
                .distinct()
                .toList();
    }

    /** Elements from one row to the next. Rows of floats are padded with zeros to whole octets. */
    static int rowStride(Weight weight) {
        long padded = Math.ceilDiv(weight.columns(), WeightBlocks.OCTET) * (long) WeightBlocks.OCTET;
        return Math.toIntExact(weight.type().bytes(padded) / element(weight).bytes());
    }

    List<Part> rowsOf(Weight matrix) {
        return matrices.computeIfAbsent(
                matrix, it -> split(it.rows(), rowBytes(it), (first, count) -> List.of(it.slice(first, count))));
    }

    List<Part> expertsOf(List<Weight> experts) {
        Weight each = experts.getFirst();
        return expertLists.computeIfAbsent(
                experts,
                it -> split(
                        it.size(), each.rows() * rowBytes(each), (first, count) -> it.subList(first, first + count)));
    }

    private List<Part> split(int units, long unitBytes, BiFunction<Integer, Integer, List<Weight>> range) {
        int most = Math.clamp(arrayBytes / unitBytes, 1, MAX_ROWS);
        List<Part> parts = new ArrayList<>();
        for (int first = 0; first < units; first += most) {
            int count = Math.min(most, units - first);
            List<Weight> weights = range.apply(first, count);
            Buffer.Type type = element(weights.getFirst());
            DeviceArray array = filling.get(type);
            if (array == null || (long) array.length() * type.bytes() + count * unitBytes > arrayBytes) {
                array = newArray.apply(type);
                filling.put(type, array);
            }
            int offset = array.append(count * unitBytes / type.bytes(), memory -> copy(weights, memory));
            parts.add(new Part(array, offset, first, count));
        }
        return parts;
    }

    private static void copy(List<Weight> weights, MemorySegment into) {
        long at = 0;
        for (Weight weight : weights) {
            for (int row = 0; row < weight.rows(); row++) {
                MemorySegment.copy(weight.data(), row * weight.rowBytes(), into, at, weight.rowBytes());
                at += rowBytes(weight);
            }
        }
    }

    private static long rowBytes(Weight weight) {
        return (long) rowStride(weight) * element(weight).bytes();
    }

    private static Buffer.Type element(Weight weight) {
        return weight.type() == WeightType.F32 ? Buffer.Type.F32 : Buffer.Type.BF16;
    }
}
