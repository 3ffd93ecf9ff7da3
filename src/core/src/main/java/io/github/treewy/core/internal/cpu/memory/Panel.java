package io.github.treewy.core.internal.cpu.memory;

import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

import io.github.treewy.core.internal.cpu.CpuMachine;

/**
 * The left operand of a small matrix product. Its rows are a constant distance apart, so that a register tile reaches
 * all of them from one pointer. Rows longer than {@link #DEPTH} go on in a further slab.
 */
public final class Panel {
    public static final int DEPTH = 256;

    /** An odd number of cache lines, so that rows do not compete for a cache set. */
    public static final int PITCH = DEPTH * Float.BYTES + 64;

    private final long address;
    private final long slabBytes;

    public Panel(CpuMachine machine, String purpose, int rows, int depth) {
        slabBytes = (long) rows * PITCH;
        address = machine.allocate(purpose, slabBytes * Math.ceilDiv(depth, DEPTH));
    }

    public long at(int row, int column) {
        return address + column / DEPTH * slabBytes + (long) row * PITCH + column % DEPTH * 4L;
    }

    public void setRow(int row, long values, int length) {
        for (int column = 0; column < length; column += DEPTH) {
            VECTOR_OPS.copy(values + 4L * column, at(row, column), Math.min(DEPTH, length - column));
        }
    }
}
