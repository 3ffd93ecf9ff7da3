package io.github.treewy.model.internal.tensor;

import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.model.internal.gguf.GgmlTypes;

/**
 * The tensors that make up one matrix, by PyTorch's names within a linear layer: {@code weight}, {@code scales} and so
 * on. Of stacked experts, it shows one expert's share.
 */
public interface Linear {

    String WEIGHT = "weight";

    int rows();

    int columns();

    boolean has(String part);

    /** Refuses a model that lacks it. */
    StoredTensor take(String part);

    /** The weight as it lies, if that is of a type that the kernels read. */
    default StoredMatrix plain() {
        StoredTensor tensor = take(WEIGHT);
        WeightType type = GgmlTypes.weightType(tensor.type()).orElseThrow(tensor::unreadable);
        return new StoredMatrix.Plain(new Weight(
                type, rows(), columns(), tensor.requireShape(rows(), columns()).data()));
    }
}
