package io.github.treewy.core.internal.cpu.delta;

import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

/**
 * Forward substitution and read-out, one node at a time, parents first. The two sums share each ancestor's u.
 *
 * <pre>
 * u_t = beta_t (v_t - D(t,0) S0^T k_t) - beta_t sum_{i&lt;t} A[t,i] u_i
 * o_t = D(t,0) S0^T q_t + sum_{i&lt;=t} D(t,i) (q_t . k_i) u_i
 * </pre>
 */
final class TriangularSolve {

    private final AncestorMask mask;
    private final PseudoValues products;
    private final boolean corrected;
    private final int dv;

    TriangularSolve(AncestorMask mask, PseudoValues products, boolean corrected, int dv) {
        this.mask = mask;
        this.products = products;
        this.corrected = corrected;
        this.dv = dv;
    }

    /** Solves for the node that the mask has selected, which is {@code row} of the pass, and writes its u and o. */
    void solve(int row, int ancestors, int member, long v, float beta, long u, long o) {
        float decay = mask.weigh(ancestors, member, corrected ? beta : 0);
        long own = mask.entry(0);
        long byKey = products.stateTimesKey(row, member);
        long byQuery = products.stateTimesQuery(row, member);
        VECTOR_OPS.substitute(own, ancestors, v, byKey, byQuery, beta, decay, u, o, dv);
    }
}
