package io.github.treewy.core.internal.check;

import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.WeightDecoder;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;
import java.util.random.RandomGenerator;

/** Matrices of any type, for checks and timings. */
final class RandomWeights {
    private static final int DISTINCT_BLOCKS = 61;

    private RandomWeights() {}

    /** Any bytes make a block, so it keeps drawing until some decode to values of an ordinary size. */
    static Weight of(WeightType type, int rows, int columns, RandomGenerator random) {
        int size = type.blockBytes();
        Weight block = new Weight(type, 1, type.blockValues(), Arena.ofAuto().allocate(size));
        List<MemorySegment> kept = new ArrayList<>();
        while (kept.size() < DISTINCT_BLOCKS) {
            byte[] bytes = new byte[size];
            random.nextBytes(bytes);
            block.data().copyFrom(MemorySegment.ofArray(bytes));
            if (isOrdinary(block)) {
                kept.add(MemorySegment.ofArray(bytes));
            }
        }
        MemorySegment data = Arena.ofAuto().allocate(type.bytes((long) rows * columns));
        for (long at = 0; at < data.byteSize(); at += size) {
            MemorySegment.copy(kept.get(random.nextInt(kept.size())), 0, data, at, size);
        }
        return new Weight(type, rows, columns, data);
    }

    private static boolean isOrdinary(Weight block) {
        float largest = 0;
        for (int i = 0; i < block.columns() && largest <= 1; i++) {
            largest = Math.max(largest, Math.abs(WeightDecoder.value(block, 0, i)));
        }
        return largest >= 0.05 && largest <= 1;
    }
}
