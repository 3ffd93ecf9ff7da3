package io.github.treewy.model.internal.tensor;

import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import java.nio.ByteBuffer;
import java.util.List;

/** A matrix in any file's layout, which can be written out as a type that the kernels read. */
public interface StoredMatrix {

    /** What users call the layout. */
    String layout();

    /** The types that hold every value without loss, the smallest first. This may read the scales. */
    List<WeightType> types();

    /** Appends a row in one of the {@link #types}. Threads may call it at once. */
    void write(WeightType type, int row, ByteBuffer out);

    /** The same matrix, whose row i is this one's row {@code sources[i]}. */
    default StoredMatrix withRows(int[] sources) {
        return new Reordered(this, sources);
    }

    /** One that the kernels can read where it lies. */
    record Plain(Weight weight) implements StoredMatrix {

        @Override
        public String layout() {
            return weight.type().name();
        }

        @Override
        public List<WeightType> types() {
            return List.of(weight.type());
        }

        @Override
        public void write(WeightType type, int row, ByteBuffer out) {
            out.put(weight.slice(row, 1).data().asByteBuffer());
        }
    }

    /** See {@link #withRows}. */
    record Reordered(StoredMatrix matrix, int[] sources) implements StoredMatrix {

        @Override
        public String layout() {
            return "interleaved " + matrix.layout();
        }

        @Override
        public List<WeightType> types() {
            return matrix.types();
        }

        @Override
        public void write(WeightType type, int row, ByteBuffer out) {
            matrix.write(type, sources[row], out);
        }
    }
}
