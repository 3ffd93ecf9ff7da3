package io.github.treewy.core.internal.reference;

import io.github.treewy.core.DraftTree;
import io.github.treewy.core.Rule;
import io.github.treewy.core.internal.spi.RuleTerms;

/**
 * TreeWY as mathematics: every node from the committed state alone, with no state for any node. {@code i < t} means that
 * i is a strict ancestor of t, and {@code D(t,i)} is the exp of the sum of g from just below i down to t.
 *
 * <pre>
 * u_t = beta_t (v_t - D(t,0) S0^T k_t - sum_{i &lt; t} D(t,i) (k_t . k_i) u_i)
 * o_t = D(t,0) S0^T q_t + sum_{i &lt;= t} D(t,i) (q_t . k_i) u_i
 * S_a = D(a,0) S0 + sum_{i &lt;= a} D(a,i) k_i u_i^T
 * </pre>
 */
public final class ClosedForm {
    private final DraftTree tree;
    private final NodeInputs in;
    private final double[] state;
    private final Exact out;
    private final int dk;
    private final int dv;

    private ClosedForm(DraftTree tree, NodeInputs in, double[] state) {
        this.tree = tree;
        this.in = in;
        this.state = state;
        out = new Exact(new double[in.v().length], new double[in.v().length], state.clone());
        dk = in.shape().dk();
        dv = in.shape().dv();
    }

    /** The same as {@link Recurrence#run}, to rounding. */
    public static Exact run(Rule rule, DraftTree tree, NodeInputs in, double[] state, int accepted) {
        ClosedForm form = new ClosedForm(tree, in, state);
        for (int head = 0; head < in.shape().valueHeads(); head++) {
            for (int node = 0; node < tree.size(); node++) {
                form.solve(rule, node, head);
            }
            form.commit(accepted, head);
        }
        return form.out;
    }

    /** One row of the forward substitution, then its read-out. */
    private void solve(Rule rule, int node, int head) {
        int value = in.valueAt(node, head);
        // The node's own u is still zero here, so this sums over its strict ancestors.
        double[] recalled = RuleTerms.hasDeltaCorrection(rule) ? read(in.k(), node, head) : new double[dv];
        for (int j = 0; j < dv; j++) {
            out.u()[value + j] = in.beta()[in.gateAt(node, head)] * (in.v()[value + j] - recalled[j]);
        }
        System.arraycopy(read(in.q(), node, head), 0, out.o(), value, dv);
    }

    /** {@code S_t^T x_t}, without forming {@code S_t}. */
    private double[] read(float[] x, int node, int head) {
        int key = in.keyAt(node, head);
        double[] sum = new double[dv];
        double logDecay = 0;
        for (int at = node; at >= 0; at = tree.parent(at)) {
            double weight = Math.exp(logDecay) * NodeInputs.dot(x, key, in.k(), in.keyAt(at, head), dk);
            addScaled(weight, out.u(), in.valueAt(at, head), sum, 0);
            logDecay += in.g()[in.gateAt(at, head)];
        }
        double decay = Math.exp(logDecay);
        for (int i = 0; i < dk; i++) {
            addScaled(decay * x[key + i], state, (head * dk + i) * dv, sum, 0);
        }
        return sum;
    }

    private void commit(int accepted, int head) {
        double[] sum = new double[dk * dv];
        double logDecay = 0;
        for (int at = accepted; at >= 0; at = tree.parent(at)) {
            for (int i = 0; i < dk; i++) {
                double weight = Math.exp(logDecay) * in.k()[in.keyAt(at, head) + i];
                addScaled(weight, out.u(), in.valueAt(at, head), sum, i * dv);
            }
            logDecay += in.g()[in.gateAt(at, head)];
        }
        for (int i = 0; i < dk; i++) {
            addScaled(Math.exp(logDecay), state, (head * dk + i) * dv, sum, i * dv);
        }
        System.arraycopy(sum, 0, out.state(), head * sum.length, sum.length);
    }

    private void addScaled(double weight, double[] row, int from, double[] sum, int to) {
        for (int j = 0; j < dv; j++) {
            sum[to + j] += weight * row[from + j];
        }
    }
}
