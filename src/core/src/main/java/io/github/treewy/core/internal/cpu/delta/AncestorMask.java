package io.github.treewy.core.internal.cpu.delta;

import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

import io.github.treewy.core.internal.cpu.CpuMachine;
import io.github.treewy.core.internal.cpu.memory.Cells;
import io.github.treewy.core.internal.cpu.vector.VectorOps;

/**
 * One row t of {@code A[t,i] = D(t,i) (k_t . k_i)}, and of its twin with {@code q_t} for the read-out. Only the node
 * itself, entry 0, and its ancestors have entries. The dot products are shared by the value heads of a key head; the
 * decays are not.
 */
final class AncestorMask {
    // An entry's cells. The first three are a term of the substitution.
    private static final int PSEUDO_VALUES = VectorOps.TERM_VALUES / Long.BYTES;
    private static final int SOLVE_WEIGHT = VectorOps.TERM_SOLVE_WEIGHT / Long.BYTES;
    private static final int READ_OUT_WEIGHT = VectorOps.TERM_READ_OUT_WEIGHT / Long.BYTES;
    private static final int NODE = 3;
    private static final int KEY_DOT = 4;
    private static final int QUERY_DOT = 5;
    private static final int CELLS = VectorOps.TERM_BYTES / Long.BYTES;

    private final Nodes nodes;
    private final int dk;
    private final Cells entries;

    AncestorMask(CpuMachine machine, Nodes nodes, int capacity, int dk) {
        this.nodes = nodes;
        this.dk = dk;
        entries = new Cells(machine, "a row of the mask", capacity, CELLS);
    }

    /** Moves to a node's row, and returns how many strict ancestors it has. */
    int select(int node, long query) {
        long key = nodes.key(node);
        int count = 0;
        for (int i = node; i >= 0; i = nodes.parent(i)) {
            entries.set(count, NODE, i);
            VECTOR_OPS.twoDots(nodes.key(i), key, query, dk, entries.at(count++, KEY_DOT));
        }
        return count - 1;
    }

    /**
     * Gives each entry a value head's u, its weight {@code -correction A[t,i]} in the solve, and its weight {@code D(t,i)
     * (q_t . k_i)} in the read-out. Returns {@code D(t,0)}.
     */
    float weigh(int ancestors, int member, float correction) {
        double path = 1;
        for (int i = 0; i <= ancestors; i++) {
            int node = (int) entries.get(i, NODE);
            float decay = Nodes.rounded(path);
            entries.set(i, PSEUDO_VALUES, nodes.pseudoValues(node, member));
            entries.setFloat(i, SOLVE_WEIGHT, -correction * decay * entries.getFloat(i, KEY_DOT));
            entries.setFloat(i, READ_OUT_WEIGHT, decay * entries.getFloat(i, QUERY_DOT));
            path *= nodes.decay(node, member);
        }
        return Nodes.rounded(path);
    }

    /** The address of an entry. */
    long entry(int index) {
        return entries.at(index, 0);
    }
}
