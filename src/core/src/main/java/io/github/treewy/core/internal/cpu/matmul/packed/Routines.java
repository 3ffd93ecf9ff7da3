package io.github.treewy.core.internal.cpu.matmul.packed;

import io.github.treewy.core.internal.cpu.x86.InstructionSet;
import io.github.treewy.core.internal.cpu.x86.Routine;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.BlockFormat;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The routines for one pair of formats, each assembled when it is first needed. All models and threads share them. */
final class Routines {
    private static final Map<List<?>, Routines> ALL = new HashMap<>();

    private final InstructionSet set;
    private final BlockFormat weights;
    private final ActivationFormat activations;
    private final Routine quantiser;

    /** By rows. Threads may race to fill an entry, since a routine is immutable. */
    private final @Nullable Routine[] products;

    private Routines(InstructionSet set, WeightType type, ActivationFormat activations) {
        this.set = set;
        this.activations = activations;
        weights = BlockFormat.of(type);
        quantiser = QuantiserWriter.write(activations);
        products = new Routine[ProductWriter.maxRows(set) + 1];
    }

    static synchronized Routines of(InstructionSet set, WeightType type, ActivationFormat activations) {
        return ALL.computeIfAbsent(List.of(set, type, activations), _ -> new Routines(set, type, activations));
    }

    BlockFormat weights() {
        return weights;
    }

    Routine quantiser() {
        return quantiser;
    }

    Routine product(int rows) {
        Routine product = products[rows];
        return product != null ? product : write(rows);
    }

    private synchronized Routine write(int rows) {
        Routine product = products[rows];
        if (product == null) {
            product = ProductWriter.write(set, weights, activations, rows);
            products[rows] = product;
        }
        return product;
    }
}
