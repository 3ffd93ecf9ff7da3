package io.github.treewy.model.internal.synthetic;

import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.WeightDecoder;
import io.github.treewy.model.internal.io.AtomicFiles;
import java.util.HashMap;
import java.util.Map;

/**
 * A matrix whose rows and columns are copies of a smaller one's. A column is divided by the number of its copies. A row
 * past the source's own is one of its rows, scaled down to padding.
 */
record RepeatedMatrix(Weight source, int[] rows, int[] columns, float scale) {
    private static final float PADDING = 0.01f;

    AtomicFiles.Content quantised(WeightType type) {
        return out -> {
            Map<Integer, byte[]> distinct = new HashMap<>();
            for (int row : rows) {
                out.write(distinct.computeIfAbsent(row, _ -> BlockQuantiser.quantise(type, row(row))));
            }
        };
    }

    private float[] row(int row) {
        float[] original = new float[source.columns()];
        WeightDecoder.decodeRow(source, row % source.rows(), original);
        int[] copies = new int[original.length];
        for (int column : columns) {
            copies[column]++;
        }
        float factor = scale * (row < source.rows() ? 1 : PADDING);
        float[] values = new float[columns.length];
        for (int i = 0; i < values.length; i++) {
            values[i] = original[columns[i]] * factor / copies[columns[i]];
        }
        return values;
    }
}
