package io.github.treewy.core.internal.cpu.delta;

import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

import io.github.treewy.core.internal.cpu.CpuMachine;
import io.github.treewy.core.internal.cpu.PartKernel;
import io.github.treewy.core.internal.cpu.memory.Items;
import io.github.treewy.core.internal.cpu.memory.Memory;
import io.github.treewy.core.internal.spi.Control;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Op;
import java.util.Objects;

/** {@link Op.TreeDelta}. A part is one key head of one sequence, with the value heads that read it. */
public final class TreeDeltaKernel extends PartKernel {
    /** An accepted chain is cut into passes of this many rows, because the mask grows with the square of its length. */
    private static final int CHAIN_ROWS = 12;

    private final DeltaShape shape;
    private final DeltaBuffers rows;
    private final Items states;
    private final Items log;
    private final int maxPending;
    private final Workspace[] workspaces;

    public TreeDeltaKernel(Op.TreeDelta op, CpuMachine machine) {
        super(machine);
        shape = op.shape();
        rows = new DeltaBuffers(op.rows(), shape, machine);
        states = machine.items(op.states(), shape.stateElements());
        log = machine.items(op.log(), shape.logElements()).requireF32();
        Limits limits = machine.limits();
        maxPending = limits.pending();
        int chain = Math.max(maxPending, CHAIN_ROWS);
        workspaces = Workspace.of(machine, shape, op.rule(), limits.nodes(), chain, states.isBf16());
    }

    @Override
    protected int parts(Control control) {
        return control.sequences() * shape.keyHeads();
    }

    @Override
    protected long work(Control control) {
        return (4L * control.sequences() + 3L * control.rows()) * shape.stateElements();
    }

    @Override
    protected void run(Control control, int part, int thread) {
        Workspace work = workspaces[thread];
        int sequence = part / shape.keyHeads();
        int keyHead = part % shape.keyHeads();
        int flags = control.sequence(sequence, Control.FLAGS);
        int item = control.sequence(sequence, Control.STATE);
        int row = control.sequence(sequence, Control.FIRST_ROW);
        int end = row + control.sequence(sequence, Control.ROW_COUNT);
        boolean eager = (flags & Control.EAGER) != 0;
        boolean fold = eager || (flags & Control.FOLD) != 0;
        boolean fresh = (flags & Control.FRESH) != 0;

        int pending = placePending(work.nodes, control, sequence, keyHead);
        boolean changed = fold && (fresh || pending > 0 || (eager && row < end));
        for (int member = 0; member < shape.group(); member++) {
            long stored = stored(item, keyHead, member);
            if (!fresh) {
                states.asFloats(stored, work.widened.row(member), headElements());
            } else if (fold) {
                VECTOR_OPS.clear(state(work, stored, member), headElements());
            }
        }
        int count;
        do {
            count = eager ? Math.min(CHAIN_ROWS, end - row) : end - row;
            for (int i = 0; i < count; i++) {
                work.pseudoValues.setRow(i, rows.q(row + i, keyHead), rows.k(row + i, keyHead));
            }
            for (int member = 0; member < shape.group(); member++) {
                if (fold || !fresh) {
                    passOverState(
                            work,
                            state(work, stored(item, keyHead, member), member),
                            member,
                            fold ? pending : 0,
                            count);
                } else {
                    work.pseudoValues.clear(count, member);
                }
            }
            for (int i = 0; i < count; i++) {
                solve(work, control, keyHead, row + i, i, fold ? 0 : pending, eager);
            }
            row += count;
            pending = count;
        } while (eager && count > 0);
        for (int member = 0; changed && member < shape.group(); member++) {
            long stored = stored(item, keyHead, member);
            states.store(state(work, stored, member), stored, headElements());
        }
    }

    private int placePending(Nodes nodes, Control control, int sequence, int keyHead) {
        int count = Objects.checkIndex(control.sequence(sequence, Control.PENDING_COUNT), maxPending + 1);
        for (int node = 0; node < count; node++) {
            int item = control.listed(sequence, Control.PENDING_AT, node);
            nodes.place(node, node - 1, loggedKey(item, keyHead));
            for (int member = 0; member < shape.group(); member++) {
                int head = shape.valueHeadOf(keyHead, member);
                nodes.set(node, member, loggedPseudoValues(item, head), Memory.get(loggedDecay(item, head)));
            }
        }
        return count;
    }

    /** Moves a chain of nodes into a state, and multiplies that by the keys and queries of {@code count} rows. */
    private void passOverState(Workspace work, long state, int member, int chain, int count) {
        float decay = work.reconstruction.select(work.nodes, chain, member);
        work.pseudoValues.clear(count, member);
        if (chain > 0) {
            work.reconstruction.apply(chain, decay, state, state);
        } else if (!states.isBf16()) {
            VECTOR_OPS.prefetch(state, 4L * headElements());
        }
        work.pseudoValues.multiply(state, count, member);
    }

    /** Solves for a row, which is number {@code index} of its pass, and logs it. */
    private void solve(Workspace work, Control control, int keyHead, int row, int index, int pending, boolean chain) {
        int node = pending + index;
        int parent = chain ? index - 1 : control.row(row, Control.PARENT);
        // A root, with parent -1, hangs below the last pending node.
        work.nodes.place(node, pending + Objects.checkIndex(parent + 1, index + 1) - 1, rows.k(row, keyHead));
        int ancestors = work.mask.select(node, rows.q(row, keyHead));
        int store = control.row(row, Control.STORE);
        for (int member = 0; member < shape.group(); member++) {
            int head = shape.valueHeadOf(keyHead, member);
            long u = store == Control.NONE
                    ? work.pseudoValues.stateTimesKey(index, member)
                    : loggedPseudoValues(store, head);
            work.nodes.set(node, member, u, rows.g(row, head));
            work.solve.solve(index, ancestors, member, rows.v(row, head), rows.beta(row, head), u, rows.o(row, head));
            rows.report(row, head, u);
            if (store != Control.NONE) {
                Memory.set(loggedDecay(store, head), rows.g(row, head));
            }
        }
        if (store != Control.NONE) {
            VECTOR_OPS.copy(rows.k(row, keyHead), loggedKey(store, keyHead), shape.dk());
        }
    }

    private int headElements() {
        return shape.dk() * shape.dv();
    }

    private long stored(int item, int keyHead, int member) {
        return states.at(item, (long) shape.valueHeadOf(keyHead, member) * headElements());
    }

    private long state(Workspace work, long stored, int member) {
        return states.isBf16() ? work.widened.row(member) : stored;
    }

    private long loggedKey(int item, int keyHead) {
        return log.at(item, (long) keyHead * shape.dk());
    }

    private long loggedPseudoValues(int item, int head) {
        return log.at(item, shape.keyWidth() + (long) head * shape.dv());
    }

    private long loggedDecay(int item, int head) {
        return log.at(item, (long) shape.keyWidth() + shape.valueWidth() + head);
    }
}
