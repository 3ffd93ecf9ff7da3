package io.github.treewy.core.internal.cpu.matmul;

import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import java.util.List;

/** Kernels work on raw addresses, so a buffer of the wrong shape is refused when they are built. */
final class Shapes {
    private Shapes() {}

    static void requireAlike(List<Weight> weights, int count, int rows, int columns) {
        WeightType type = weights.getFirst().type();
        if (weights.size() != count
                || weights.stream()
                        .anyMatch(weight ->
                                weight.type() != type || weight.rows() != rows || weight.columns() != columns)) {
            throw new IllegalArgumentException(
                    "expected " + count + " " + type + " weights of " + rows + " x " + columns);
        }
    }

    static void requireColumns(Buffer buffer, int columns) {
        if (buffer.type() != Buffer.Type.F32 || buffer.width() != columns) {
            throw new IllegalArgumentException(buffer + " should have " + columns + " columns of F32");
        }
    }

    static void requireRoom(Buffer buffer, int column, int count) {
        if (buffer.type() != Buffer.Type.F32 || column < 0 || buffer.width() < (long) column + count) {
            throw new IllegalArgumentException(buffer + " should have " + count + " columns of F32 from " + column);
        }
    }
}
