package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.WeightDecoder;
import io.github.treewy.model.internal.gguf.GgmlTypes;
import io.github.treewy.model.internal.tensor.Linear;
import io.github.treewy.model.internal.tensor.MatrixStack;
import io.github.treewy.model.internal.tensor.Scheme;
import io.github.treewy.model.internal.tensor.StoredTensor;
import java.util.Arrays;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import java.util.stream.LongStream;

/**
 * The tensors of all of a checkpoint's files, by name. One is handed out only in the shape that the config implies, and
 * the table remembers which were.
 */
final class TensorTable {

    private static final String WEIGHT = ".weight";

    private final Map<String, StoredTensor> tensors = new HashMap<>();
    private final Set<String> taken = new HashSet<>();
    private final Map<String, MatrixStack> stacks = new HashMap<>();
    private final String source;
    private final Scheme scheme;

    TensorTable(String source, Scheme scheme) {
        this.source = source;
        this.scheme = scheme;
    }

    void add(StoredTensor tensor) {
        StoredTensor earlier = tensors.put(tensor.name(), tensor);
        if (earlier != null) {
            throw tensor.damaged("is also in " + earlier.file());
        }
    }

    String source() {
        return source;
    }

    Collection<StoredTensor> all() {
        return tensors.values();
    }

    /** In alphabetical order. */
    List<String> untaken() {
        return tensors.keySet().stream()
                .filter(name -> !taken.contains(name))
                .sorted()
                .toList();
    }

    /** A quantised weight may go by another name. */
    boolean has(String name) {
        return tensors.containsKey(name)
                || tensors.containsKey(companion(name, "qweight"))
                || tensors.containsKey(companion(name, "weight_packed"));
    }

    boolean hasShape(String name, long... shape) {
        StoredTensor tensor = tensors.get(name);
        return tensor != null && tensor.hasShape(shape);
    }

    MatrixStack matrix(String name, int rows, int columns) {
        return stack(name, rows, columns, 1, _ -> new Parts(name, rows, columns, 0, 0));
    }

    /** The matrices of a {@code [count][rows][columns]} tensor. */
    MatrixStack stacked(String name, int count, int rows, int columns) {
        return stack(name, rows, columns, count, expert -> new Parts(name, rows, columns, expert, count));
    }

    /** Matrices that are a tensor each. */
    MatrixStack gathered(IntFunction<String> names, int count, int rows, int columns) {
        return stack(
                names.apply(0), rows, columns, count, expert -> new Parts(names.apply(expert), rows, columns, 0, 0));
    }

    /** Each is made once, since choosing its type may read all its scales. */
    private MatrixStack stack(String name, int rows, int columns, int count, IntFunction<Linear> layers) {
        return stacks.computeIfAbsent(
                name,
                _ -> MatrixStack.of(
                        source + ": the experts of " + name,
                        rows,
                        columns,
                        IntStream.range(0, count)
                                .mapToObj(layers)
                                .map(scheme::read)
                                .toList()));
    }

    /** A small tensor, decoded and checked to be finite. */
    float[] floats(String name, long... shape) {
        StoredTensor tensor = take(name, shape.length).requireShape(shape);
        WeightType type = GgmlTypes.weightType(tensor.type())
                .orElseThrow(() -> tensor.unsupported("it must be F32, F16 or BF16"));
        long count = Arrays.stream(shape).reduce(1, Math::multiplyExact);
        float[] values = WeightDecoder.decode(new Weight(type, 1, Math.toIntExact(count), tensor.data()));
        for (float value : values) {
            if (!Float.isFinite(value)) {
                throw tensor.damaged("holds " + value);
            }
        }
        return values;
    }

    /** To ggml, outer dimensions of 1 are no dimensions, so a GGUF's tensor gets as many as make up the rank. */
    private StoredTensor take(String name, int rank) {
        StoredTensor tensor = tensors.get(name);
        if (tensor == null) {
            throw missing(name);
        }
        taken.add(name);
        if (!scheme.equals(Scheme.GGUF) || tensor.shape().length == rank) {
            return tensor;
        }
        long[] inner =
                Arrays.stream(tensor.shape()).dropWhile(size -> size == 1).toArray();
        long[] shape = LongStream.concat(
                        LongStream.generate(() -> 1).limit(Math.max(0, rank - inner.length)), Arrays.stream(inner))
                .toArray();
        return new StoredTensor(tensor.file(), name, tensor.type(), shape, tensor.data());
    }

    private BadInputException missing(String name) {
        if (has(name)) {
            return new BadInputException(source + " holds " + name
                    + " packed, as qweight or weight_packed, which is not"
                    + " supported without a quantization_config that says how; " + StoredTensor.MISMATCH_REMEDY);
        }
        return new BadInputException(
                source + " lacks tensor " + name + ", which its config calls for; " + StoredTensor.MISMATCH_REMEDY);
    }

    /** Fused experts are bare parameters, so what goes with {@code down_proj} is named {@code down_proj_scale}. */
    private static String companion(String weight, String part) {
        if (weight.endsWith(WEIGHT)) {
            return weight.substring(0, weight.length() - Linear.WEIGHT.length()) + part;
        }
        return weight + (part.startsWith(Linear.WEIGHT) ? part.substring(Linear.WEIGHT.length()) : "_" + part);
    }

    /** One matrix: expert {@code index} of so many stacked ones, or with a count of 0 the whole tensor. */
    private final class Parts implements Linear {

        private final String name;
        private final int rows;
        private final int columns;
        private final int index;
        private final int count;

        Parts(String name, int rows, int columns, int index, int count) {
            this.name = name;
            this.rows = rows;
            this.columns = columns;
            this.index = index;
            this.count = count;
        }

        @Override
        public int rows() {
            return rows;
        }

        @Override
        public int columns() {
            return columns;
        }

        @Override
        public boolean has(String part) {
            return tensors.containsKey(companion(name, part));
        }

        @Override
        public StoredTensor take(String part) {
            int rank = (part.equals(Linear.WEIGHT) ? 2 : 0) + (count == 0 ? 0 : 1);
            StoredTensor tensor = TensorTable.this.take(companion(name, part), rank);
            return count == 0 ? tensor : tensor.slice(index, count);
        }
    }
}
