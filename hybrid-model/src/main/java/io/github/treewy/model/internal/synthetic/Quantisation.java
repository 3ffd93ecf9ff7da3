package io.github.treewy.model.internal.synthetic;

import io.github.treewy.core.internal.spi.WeightType;

/** Named as llama-quantize names them, with the type that it gives most matrices and the one for the rest. */
public enum Quantisation {
    Q8_0(7, WeightType.Q8_0, WeightType.Q8_0),
    Q4_K_M(15, WeightType.Q4_K, WeightType.Q6_K);

    final int fileType;
    final WeightType usual;
    final WeightType finer;

    Quantisation(int fileType, WeightType usual, WeightType finer) {
        this.fileType = fileType;
        this.usual = usual;
        this.finer = finer;
    }
}
