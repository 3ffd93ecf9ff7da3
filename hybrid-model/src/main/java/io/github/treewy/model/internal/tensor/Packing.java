package io.github.treewy.model.internal.tensor;

import java.lang.foreign.ValueLayout;
import java.util.Arrays;
import java.util.stream.IntStream;

/** Works out from their shapes how tensors of integers are packed and grouped. */
final class Packing {

    private Packing() {}

    /** The bits of each of {@code count} values that fill a matrix's words along one axis. */
    static int bits(StoredTensor words, int axis, int count, int... supported) {
        words.requireType("I32", "U32");
        return Arrays.stream(supported)
                .filter(bits -> words(count, bits) == words.size(axis))
                .findFirst()
                .orElseThrow(() -> words.misshapen(
                        count + " values of " + Arrays.toString(supported) + " bits along axis " + axis));
    }

    static long words(int count, int bits) {
        return Math.ceilDiv((long) count * bits, Integer.SIZE);
    }

    /** Each column's group, where a matrix of scales has equal groups along one axis. */
    static int[] groups(StoredTensor scales, int axis, int columns) {
        if (columns % scales.size(axis) != 0) {
            throw scales.misshapen("equal groups of " + columns + " columns along axis " + axis);
        }
        int size = columns / scales.size(axis);
        return IntStream.range(0, columns).map(column -> column / size).toArray();
    }

    /** The same, unless a tensor lists each column's group, as it does where columns were quantised out of order. */
    static int[] groups(Linear layer, String list, StoredTensor scales, int axis) {
        if (!layer.has(list)) {
            return groups(scales, axis, layer.columns());
        }
        StoredTensor listed = layer.take(list).requireType("I32").requireShape(layer.columns());
        int[] groups = listed.data().toArray(ValueLayout.JAVA_INT_UNALIGNED);
        int count = scales.size(axis);
        if (Arrays.stream(groups).anyMatch(group -> group < 0 || group >= count)) {
            throw listed.damaged("names a group that is not one of " + count);
        }
        return groups;
    }

    /** A tensor with an element for each group of a fixed size. */
    static StoredTensor requireGroups(StoredTensor scales, int rows, int columns, int group) {
        if (columns % group != 0) {
            throw scales.misshapen(columns + " columns, which are no groups of " + group);
        }
        return scales.requireShape(rows, columns / group);
    }

    /** A tensor of {@code [rows][groups]} floats. */
    static AffineMatrix.Grid byRow(StoredTensor tensor, int rows, int groups) {
        StoredTensor.Scales values = tensor.requireType("F32", "BF16", "F16")
                .requireShape(rows, groups)
                .scales();
        return (row, group) -> values.at((long) row * groups + group);
    }

    /** A tensor of {@code [groups][rows]} floats. */
    static AffineMatrix.Grid byGroup(StoredTensor tensor, int rows, int groups) {
        AffineMatrix.Grid transposed = byRow(tensor, /* rows= */ groups, /* groups= */ rows);
        return (i, j) -> transposed.at(j, i);
    }

    /** A tensor with each row's codes in words of their own. */
    static AffineMatrix.Codes codesByRow(StoredTensor words, Linear layer, int bits) {
        long width = words(layer.columns(), bits);
        words.requireShape(layer.rows(), width);
        return (row, out) -> words.fields(row * width, 1, bits, out);
    }
}
