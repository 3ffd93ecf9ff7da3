package io.github.treewy.tornado.internal.lowering;

import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Limits;
import java.util.ArrayList;
import java.util.List;

/**
 * The batches with at most {@code size} sequences, rows and outputs. They share launches and grids; blocks past the
 * batch find no work in the batch metadata.
 */
public record Bucket(int size, Limits limits) {
    private static final int GROWTH = 4;

    /** Sizes 1, 4, 16 and so on, until one holds the limits. */
    static List<Bucket> all(Limits limits) {
        int largest = Math.max(limits.sequences(), Math.max(limits.rows(), limits.outputs()));
        List<Bucket> buckets = new ArrayList<>(List.of(new Bucket(1, limits)));
        while (buckets.getLast().size < largest) {
            buckets.add(new Bucket(buckets.getLast().size * GROWTH, limits));
        }
        return List.copyOf(buckets);
    }

    boolean holds(BatchMetadata metadata) {
        return metadata.sequences() <= size && metadata.rows() <= size && metadata.outputs() <= size;
    }

    int sequences() {
        return Math.clamp(limits.sequences(), 1, size);
    }

    int rows() {
        return Math.clamp(limits.rows(), 1, size);
    }

    int nodes() {
        return Math.clamp(limits.nodes(), 1, size);
    }

    int outputs() {
        return Math.clamp(limits.outputs(), 1, size);
    }
}
