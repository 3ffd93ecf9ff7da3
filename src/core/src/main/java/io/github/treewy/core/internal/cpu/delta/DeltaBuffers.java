package io.github.treewy.core.internal.cpu.delta;

import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

import io.github.treewy.core.internal.cpu.CpuMachine;
import io.github.treewy.core.internal.cpu.memory.Matrix;
import io.github.treewy.core.internal.cpu.memory.Memory;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.Op;
import org.jspecify.annotations.Nullable;

/** {@link Op.DeltaRows} by address, for one row and head. */
final class DeltaBuffers {
    private final DeltaShape shape;
    private final Matrix q;
    private final Matrix k;
    private final Matrix v;
    private final Matrix g;
    private final Matrix beta;
    private final Matrix o;
    private final @Nullable Matrix u;

    DeltaBuffers(Op.DeltaRows rows, DeltaShape shape, CpuMachine machine) {
        this.shape = shape;
        q = machine.batch(rows.q(), shape.keyWidth());
        k = machine.batch(rows.k(), shape.keyWidth());
        v = machine.batch(rows.v(), shape.valueWidth());
        g = machine.batch(rows.g(), shape.valueHeads());
        beta = machine.batch(rows.beta(), shape.valueHeads());
        o = machine.batch(rows.o(), shape.valueWidth());
        u = rows.u() == null ? null : machine.batch(rows.u(), shape.valueWidth());
    }

    long q(int row, int keyHead) {
        return q.at(row, (long) keyHead * shape.dk());
    }

    long k(int row, int keyHead) {
        return k.at(row, (long) keyHead * shape.dk());
    }

    long v(int row, int head) {
        return v.at(row, (long) head * shape.dv());
    }

    long o(int row, int head) {
        return o.at(row, (long) head * shape.dv());
    }

    float g(int row, int head) {
        return Memory.get(g.at(row, head));
    }

    float beta(int row, int head) {
        return Memory.get(beta.at(row, head));
    }

    /** Copies pseudo-values out, if the caller wants them. */
    void report(int row, int head, long pseudoValues) {
        if (u != null) {
            VECTOR_OPS.copy(pseudoValues, u.at(row, (long) head * shape.dv()), shape.dv());
        }
    }
}
