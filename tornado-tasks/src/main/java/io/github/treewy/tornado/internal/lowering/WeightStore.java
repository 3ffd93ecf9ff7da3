package io.github.treewy.tornado.internal.lowering;

import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.tornado.internal.kernels.Segments;
import io.github.treewy.tornado.internal.kernels.Slab;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiFunction;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Places weight matrices, as {@link Slab}s, in a few large arrays. A matrix or
 * a list of experts that is too large for one array is split into parts.
 */
final class WeightStore {
    /** Small enough for any device's largest allocation, and for the host to hold one at a time while it uploads. */
    static final long ARRAY_BYTES = 1L << 27;

    /** A grid has at most 65,535 blocks along y. */
    private static final int MAX_TILES = 65_535 / Segments.MOST;

    /** Consecutive rows of a matrix, or experts of a list, from a word of an array on. */
    record Part(DeviceArray array, int offset, int first, int count) {}

    private final Supplier<DeviceArray> newArray;
    private final long arrayWords;
    private final Map<Weight, List<Part>> matrices = new HashMap<>();
    private final Map<List<Weight>, List<Part>> expertLists = new HashMap<>();
    private @Nullable DeviceArray filling;

    WeightStore(Supplier<DeviceArray> newArray, long arrayBytes) {
        this.newArray = newArray;
        arrayWords = arrayBytes / Long.BYTES;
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

    List<Part> rowsOf(Weight matrix) {
        return matrices.computeIfAbsent(
                matrix,
                it -> split(
                        it.rows(),
                        Slab.ROWS * most(words(it.slice(0, 1))),
                        (first, count) -> List.of(it.slice(first, count))));
    }

    List<Part> expertsOf(List<Weight> experts) {
        return expertLists.computeIfAbsent(
                experts,
                it -> split(it.size(), most(words(it.getFirst())), (first, count) -> it.subList(first, first + count)));
    }

    /** How many tiles or experts of so many words make a part. */
    private int most(long words) {
        return Math.clamp((arrayWords - Slab.PAD / Long.BYTES) / words, 1, MAX_TILES);
    }

    private List<Part> split(int units, int most, BiFunction<Integer, Integer, List<Weight>> range) {
        List<Part> parts = new ArrayList<>();
        for (int first = 0; first < units; first += most) {
            int count = Math.min(most, units - first);
            List<Weight> weights = range.apply(first, count);
            long words = weights.size() * words(weights.getFirst());
            if (filling == null || filling.length() + words > arrayWords) {
                filling = newArray.get();
                filling.append(Slab.PAD / Long.BYTES, _ -> {});
            }
            SlabPacker packer = SlabPacker.of(weights.getFirst().type());
            int offset = filling.append(words, memory -> packer.pack(weights, memory));
            parts.add(new Part(filling, offset, first, count));
        }
        return parts;
    }

    private static long words(Weight matrix) {
        return SlabPacker.tiles(matrix.rows()) * SlabPacker.of(matrix.type()).tileWords(matrix.columns());
    }
}
