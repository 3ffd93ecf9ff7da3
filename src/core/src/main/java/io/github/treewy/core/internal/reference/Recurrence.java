package io.github.treewy.core.internal.reference;

import io.github.treewy.core.DraftTree;
import io.github.treewy.core.Rule;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.RuleTerms;

/**
 * The definition: every node takes its parent's state one token further.
 *
 * <pre>
 * S' = exp(g) S;   u = beta (v - S'^T k), or beta v for Mamba2;   S_t = S' + k u^T;   o = S_t^T q
 * </pre>
 */
public final class Recurrence {
    private Recurrence() {}

    /** Runs a tree from {@code state}, which is left as it is. An {@code accepted} of -1 keeps that state. */
    public static Exact run(Rule rule, DraftTree tree, NodeInputs in, double[] state, int accepted) {
        DeltaShape shape = in.shape();
        int size = shape.dk() * shape.dv();
        Exact out = new Exact(new double[in.v().length], new double[in.v().length], state.clone());
        double[][] states = new double[tree.size()][size];
        for (int head = 0; head < shape.valueHeads(); head++) {
            for (int node = 0; node < tree.size(); node++) {
                int parent = tree.parent(node);
                System.arraycopy(
                        parent < 0 ? state : states[parent], parent < 0 ? head * size : 0, states[node], 0, size);
                advance(rule, in, node, head, states[node], out);
            }
            if (accepted >= 0) {
                System.arraycopy(states[accepted], 0, out.state(), head * size, size);
            }
        }
        return out;
    }

    private static void advance(Rule rule, NodeInputs in, int node, int head, double[] state, Exact out) {
        int dk = in.shape().dk();
        int dv = in.shape().dv();
        int key = in.keyAt(node, head);
        int value = in.valueAt(node, head);
        double decay = Math.exp(in.g()[in.gateAt(node, head)]);
        double[] recalled = new double[dv];
        for (int i = 0; i < dk; i++) {
            for (int j = 0; j < dv; j++) {
                state[i * dv + j] *= decay;
                recalled[j] += state[i * dv + j] * in.k()[key + i];
            }
        }
        for (int j = 0; j < dv; j++) {
            double correction = RuleTerms.hasDeltaCorrection(rule) ? recalled[j] : 0;
            out.u()[value + j] = in.beta()[in.gateAt(node, head)] * (in.v()[value + j] - correction);
        }
        for (int i = 0; i < dk; i++) {
            for (int j = 0; j < dv; j++) {
                state[i * dv + j] += in.k()[key + i] * out.u()[value + j];
                out.o()[value + j] += state[i * dv + j] * in.q()[key + i];
            }
        }
    }
}
