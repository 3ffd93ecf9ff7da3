package io.github.treewy.core.internal.cpu.delta;

import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

import io.github.treewy.core.internal.cpu.CpuMachine;
import io.github.treewy.core.internal.cpu.PartKernel;
import io.github.treewy.core.internal.cpu.memory.Items;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.Op;
import java.util.Objects;

/**
 * {@link Op.SnapshotDelta}: the recurrence, as trees of one node on the same tuned loops as TreeWY. A part takes one
 * value head through all of a sequence's rows, so that a parent's state is still in cache when its children read it.
 */
public final class SnapshotDeltaKernel extends PartKernel {
    private final DeltaShape shape;
    private final DeltaBuffers rows;
    private final Items states;
    private final Workspace[] workspaces;

    public SnapshotDeltaKernel(Op.SnapshotDelta op, CpuMachine machine) {
        super(machine);
        shape = op.shape();
        rows = new DeltaBuffers(op.rows(), shape, machine);
        states = machine.items(op.states(), shape.stateElements());
        workspaces = Workspace.of(machine, new DeltaShape(1, 1, shape.dk(), shape.dv()), op.rule(), 1, 1, true);
    }

    @Override
    protected int parts(BatchMetadata metadata) {
        return metadata.sequences() * shape.valueHeads();
    }

    @Override
    protected long work(BatchMetadata metadata) {
        return 7L * metadata.rows() * shape.stateElements();
    }

    @Override
    protected void run(BatchMetadata metadata, int part, int thread) {
        Workspace work = workspaces[thread];
        int sequence = part / shape.valueHeads();
        int head = part % shape.valueHeads();
        int flags = metadata.sequence(sequence, BatchMetadata.FLAGS);
        int first = metadata.sequence(sequence, BatchMetadata.FIRST_ROW);
        int count = metadata.sequence(sequence, BatchMetadata.ROW_COUNT);
        boolean prefill = (flags & BatchMetadata.PREFILL) != 0;
        int elements = shape.dk() * shape.dv();
        long offset = (long) head * elements;
        long scratch = work.widened.address();
        long state = scratch;
        for (int node = 0; node < count; node++) {
            int parent = metadata.row(first + node, BatchMetadata.PARENT);
            if (parent == BatchMetadata.NONE && (flags & BatchMetadata.ZERO_STATE) != 0) {
                VECTOR_OPS.clear(scratch, elements);
                state = scratch;
            } else if (!prefill || node == 0) {
                int item = parent == BatchMetadata.NONE
                        ? metadata.sequence(sequence, BatchMetadata.STATE)
                        : metadata.row(first + Objects.checkIndex(parent, node), BatchMetadata.STORE);
                state = states.asFloats(states.at(item, offset), scratch, elements);
                if (parent == BatchMetadata.NONE && !states.isBf16()) {
                    VECTOR_OPS.prefetch(state, 4L * elements);
                }
            }
            long stored = states.at(metadata.row(first + node, BatchMetadata.STORE), offset);
            long next = states.isBf16() ? scratch : stored;
            advance(work, first + node, head, state, next);
            state = next;
            if (!prefill || node == count - 1) {
                states.store(next, stored, elements);
            }
        }
    }

    private void advance(Workspace work, int row, int head, long from, long to) {
        long query = rows.q(row, shape.keyHeadOf(head));
        long key = rows.k(row, shape.keyHeadOf(head));
        work.pseudoValues.setRow(0, query, key);
        work.pseudoValues.clear(1, 0);
        work.pseudoValues.multiply(from, 1, 0);
        long u = work.pseudoValues.stateTimesKey(0, 0);
        work.nodes.place(0, BatchMetadata.NONE, key);
        work.nodes.set(0, 0, u, rows.g(row, head));
        work.solve.solve(
                0, work.mask.select(0, query), 0, rows.v(row, head), rows.beta(row, head), u, rows.o(row, head));
        rows.report(row, head, u);
        work.reconstruction.apply(1, work.reconstruction.select(work.nodes, 1, 0), from, to);
    }
}
