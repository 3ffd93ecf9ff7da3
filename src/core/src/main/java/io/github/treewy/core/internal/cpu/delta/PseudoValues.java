package io.github.treewy.core.internal.cpu.delta;

import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

import io.github.treewy.core.internal.cpu.CpuMachine;
import io.github.treewy.core.internal.cpu.memory.Matrix;
import io.github.treewy.core.internal.cpu.memory.Panel;
import io.github.treewy.core.internal.spi.DeltaShape;

/**
 * All that the rows need from the state, {@code S0^T [K;Q]}, as one small matrix product. The solve then turns each
 * {@code S0^T k} into the row's pseudo-values u, in place. Rows count from the first one of this pass.
 */
final class PseudoValues {
    private final int dk;
    private final int dv;
    private final int capacity;

    /** 2 where a row has its query and then its key. Without the delta correction the state meets no key. */
    private final int operandsEach;

    private final Panel operands;

    /** For each member, a product for each operand. */
    private final Matrix products;

    PseudoValues(CpuMachine machine, DeltaShape shape, boolean corrected, int capacity) {
        dk = shape.dk();
        dv = shape.dv();
        this.capacity = capacity;
        operandsEach = corrected ? 2 : 1;
        operands = new Panel(machine, "keys and queries", operandsEach * capacity, dk);
        products = machine.allocate("pseudo-values", 2L * capacity * shape.group(), dv);
    }

    void setRow(int row, long query, long key) {
        operands.setRow(operandsEach * row, query, dk);
        if (operandsEach == 2) {
            operands.setRow(2 * row + 1, key, dk);
        }
    }

    /** Starts a member's products from zero, which is all there is to do for a state of zeros. */
    void clear(int rows, int member) {
        VECTOR_OPS.clear(stateTimesQuery(0, member), operandsEach * rows * dv);
        if (operandsEach == 1) {
            VECTOR_OPS.clear(stateTimesKey(0, member), rows * dv);
        }
    }

    /** Adds a state's products with the rows. */
    void multiply(long state, int rows, int member) {
        long pitch = products.pitch();
        long sums = stateTimesQuery(0, member);
        for (int i = 0; i < dk; i += Panel.DEPTH) {
            long left = operands.at(0, i);
            int depth = Math.min(Panel.DEPTH, dk - i);
            VECTOR_OPS.addMatrixProduct(left, operandsEach * rows, depth, state + i * pitch, pitch, dv, sums, pitch);
        }
    }

    long stateTimesQuery(int row, int member) {
        return products.row(2 * capacity * member + operandsEach * row);
    }

    /** Zeros without the correction. The solve may write the row's u over it. */
    long stateTimesKey(int row, int member) {
        return products.row(2 * capacity * member + (operandsEach == 2 ? 2 * row + 1 : capacity + row));
    }
}
