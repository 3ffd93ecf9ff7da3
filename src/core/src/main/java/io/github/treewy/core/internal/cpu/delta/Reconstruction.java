package io.github.treewy.core.internal.cpu.delta;

import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

import io.github.treewy.core.internal.cpu.CpuMachine;
import io.github.treewy.core.internal.cpu.memory.Matrix;
import io.github.treewy.core.internal.spi.DeltaShape;

/** The state at the end of a chain: {@code S_a = D(a,0) S0 + sum_{i<=a} k_i (D(a,i) u_i)^T}. */
final class Reconstruction {
    private final int dk;
    private final int dv;
    private final Matrix keys;
    private final Matrix updates;

    Reconstruction(CpuMachine machine, DeltaShape shape, int capacity) {
        dk = shape.dk();
        dv = shape.dv();
        keys = machine.allocate("accepted keys", capacity, dk);
        updates = machine.allocate("accepted pseudo-values", capacity, dv);
    }

    /** Takes the first {@code length} nodes, which must be a chain, for each member in turn. Returns {@code D(a,0)}. */
    float select(Nodes chain, int length, int member) {
        double below = 1;
        for (int node = length - 1; node >= 0; node--) {
            if (member == 0) {
                VECTOR_OPS.copy(chain.key(node), keys.row(node), dk);
            }
            VECTOR_OPS.scale(chain.pseudoValues(node, member), Nodes.rounded(below), updates.row(node), dv);
            below *= chain.decay(node, member);
        }
        return Nodes.rounded(below);
    }

    /** Rebuilds a state, possibly in place, from what {@link #select} took and returned. */
    void apply(int length, float decay, long from, long to) {
        VECTOR_OPS.rankUpdate(from, decay, keys.address(), updates.address(), length, to, dk, dv);
    }
}
