package io.github.treewy.core.internal.cpu.delta;

import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

import io.github.treewy.core.internal.cpu.CpuMachine;
import io.github.treewy.core.internal.cpu.PartKernel;
import io.github.treewy.core.internal.cpu.memory.Items;
import io.github.treewy.core.internal.cpu.memory.Memory;
import io.github.treewy.core.internal.spi.BatchMetadata;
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
    protected int parts(BatchMetadata metadata) {
        return metadata.sequences() * shape.keyHeads();
    }

    @Override
    protected long work(BatchMetadata metadata) {
        return (4L * metadata.sequences() + 3L * metadata.rows()) * shape.stateElements();
    }

    @Override
    protected void run(BatchMetadata metadata, int part, int thread) {
        Workspace work = workspaces[thread];
        int sequence = part / shape.keyHeads();
        int keyHead = part % shape.keyHeads();
        int flags = metadata.sequence(sequence, BatchMetadata.FLAGS);
        int item = metadata.sequence(sequence, BatchMetadata.STATE);
        int row = metadata.sequence(sequence, BatchMetadata.FIRST_ROW);
        int end = row + metadata.sequence(sequence, BatchMetadata.ROW_COUNT);
        boolean prefill = (flags & BatchMetadata.PREFILL) != 0;
        boolean fold = prefill || (flags & BatchMetadata.WRITE_STATE) != 0;
        boolean fresh = (flags & BatchMetadata.ZERO_STATE) != 0;

        int pending = placePending(work.nodes, metadata, sequence, keyHead);
        boolean changed = fold && (fresh || pending > 0 || (prefill && row < end));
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
            count = prefill ? Math.min(CHAIN_ROWS, end - row) : end - row;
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
                solve(work, metadata, keyHead, row + i, i, fold ? 0 : pending, prefill);
            }
            row += count;
            pending = count;
        } while (prefill && count > 0);
        for (int member = 0; changed && member < shape.group(); member++) {
            long stored = stored(item, keyHead, member);
            states.store(state(work, stored, member), stored, headElements());
        }
    }

    private int placePending(Nodes nodes, BatchMetadata metadata, int sequence, int keyHead) {
        int count = Objects.checkIndex(metadata.sequence(sequence, BatchMetadata.PENDING_COUNT), maxPending + 1);
        for (int node = 0; node < count; node++) {
            int item = metadata.listed(sequence, BatchMetadata.PENDING_AT, node);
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
    private void solve(
            Workspace work, BatchMetadata metadata, int keyHead, int row, int index, int pending, boolean chain) {
        int node = pending + index;
        int parent = chain ? index - 1 : metadata.row(row, BatchMetadata.PARENT);
        // A root, with parent -1, hangs below the last pending node.
        work.nodes.place(node, pending + Objects.checkIndex(parent + 1, index + 1) - 1, rows.k(row, keyHead));
        int ancestors = work.mask.select(node, rows.q(row, keyHead));
        int store = metadata.row(row, BatchMetadata.STORE);
        for (int member = 0; member < shape.group(); member++) {
            int head = shape.valueHeadOf(keyHead, member);
            long u = store == BatchMetadata.NONE
                    ? work.pseudoValues.stateTimesKey(index, member)
                    : loggedPseudoValues(store, head);
            work.nodes.set(node, member, u, rows.g(row, head));
            work.solve.solve(index, ancestors, member, rows.v(row, head), rows.beta(row, head), u, rows.o(row, head));
            rows.report(row, head, u);
            if (store != BatchMetadata.NONE) {
                Memory.set(loggedDecay(store, head), rows.g(row, head));
            }
        }
        if (store != BatchMetadata.NONE) {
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
