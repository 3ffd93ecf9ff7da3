package io.github.treewy.model.internal.tensor;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;
import java.util.stream.LongStream;

/** Matrices of one shape that will run as one type: a layer's experts, or a single matrix. */
public record MatrixStack(WeightType type, int rows, int columns, List<StoredMatrix> matrices) {

    /** Takes the smallest type that holds them all. {@code what} names them in an error. */
    public static MatrixStack of(String what, int rows, int columns, List<StoredMatrix> matrices) {
        List<WeightType> types = new ArrayList<>(matrices.getFirst().types());
        matrices.stream().skip(1).forEach(matrix -> types.retainAll(matrix.types()));
        if (types.isEmpty()) {
            throw new BadInputException(what + " differ in type, which is not supported; save them in one type");
        }
        return new MatrixStack(types.getFirst(), rows, columns, matrices);
    }

    /** The weights, if the kernels can read them where they lie. */
    public Optional<List<Weight>> inPlace() {
        List<Weight> weights = new ArrayList<>();
        for (StoredMatrix matrix : matrices) {
            if (!(matrix instanceof StoredMatrix.Plain(Weight weight))) {
                return Optional.empty();
            }
            weights.add(weight);
        }
        return Optional.of(weights);
    }

    public String layout() {
        return matrices.getFirst().layout();
    }

    /** As the kernels read them. */
    public long bytes() {
        return matrices.size() * type.bytes((long) rows * columns);
    }

    /** The weights that {@link #convertInto} makes of some memory. */
    public List<Weight> weightsIn(MemorySegment memory) {
        long each = bytes() / matrices.size();
        return IntStream.range(0, matrices.size())
                .mapToObj(i -> new Weight(type, rows, columns, memory.asSlice(i * each, each)))
                .toList();
    }

    /** Converts on all cores. A thread takes neighbouring rows, which transposed layouts keep in the same cache lines. */
    public void convertInto(MemorySegment memory) {
        int rowBytes = Math.toIntExact(type.bytes(columns));
        LongStream.range(0, (long) matrices.size() * rows).parallel().forEach(row -> {
            ByteBuffer out = ByteBuffer.allocate(rowBytes).order(ByteOrder.LITTLE_ENDIAN);
            matrices.get((int) (row / rows)).write(type, (int) (row % rows), out);
            MemorySegment.copy(out.array(), 0, memory, ValueLayout.JAVA_BYTE, row * rowBytes, rowBytes);
        });
    }
}
