package io.github.treewy.core.internal.cpu.attention;

import io.github.treewy.core.internal.cpu.CpuMachine;
import io.github.treewy.core.internal.cpu.Kernel;
import io.github.treewy.core.internal.cpu.memory.Matrix;
import io.github.treewy.core.internal.cpu.threads.Task;
import io.github.treewy.core.internal.cpu.vector.Norms;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Op;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** {@link Op.StoreKv}, in a part for each KV head of each sequence. */
public final class StoreKvKernel implements Kernel {
    /** What an element costs, in multiply-adds. */
    static final int ELEMENT_COST = 32;

    final KvCache cache;
    final Rope rope;
    private final CpuMachine machine;
    private final AttentionShape shape;
    private final float eps;
    private final Matrix keys;
    private final Matrix values;
    private final long keyNorm;
    private final Task store = (part, _) -> store(Objects.requireNonNull(this.current), part);
    private @Nullable BatchMetadata current;

    public StoreKvKernel(Op.StoreKv op, CpuMachine machine) {
        this.machine = machine;
        shape = op.shape();
        eps = op.eps();
        if (op.keyNorm().length != shape.headDim()) {
            throw new IllegalArgumentException("the norm of k must have " + shape.headDim() + " weights");
        }
        keys = machine.batch(op.k(), shape.kvWidth());
        values = machine.batch(op.v(), shape.kvWidth());
        keyNorm = machine.constant(op.keyNorm());
        cache = new KvCache(op, machine);
        rope = machine.shared(Rope.class, op.shape(), () -> new Rope(machine, op.shape()));
    }

    @Override
    public void run(BatchMetadata metadata) {
        current = metadata;
        rope.update(metadata);
        long work = (long) ELEMENT_COST * metadata.rows() * shape.kvWidth();
        machine.parallel(metadata.sequences() * shape.kvHeads(), work, store);
    }

    void store(BatchMetadata metadata, int part) {
        int sequence = part / shape.kvHeads();
        int kvHead = part % shape.kvHeads();
        for (int move = 0; move < metadata.sequence(sequence, BatchMetadata.MOVE_COUNT); move++) {
            int from = metadata.listed(sequence, BatchMetadata.MOVES_AT, 2 * move);
            cache.move(
                    metadata, sequence, kvHead, from, metadata.listed(sequence, BatchMetadata.MOVES_AT, 2 * move + 1));
        }
        long column = (long) kvHead * shape.headDim();
        int first = metadata.sequence(sequence, BatchMetadata.FIRST_ROW);
        for (int row = first; row < first + metadata.sequence(sequence, BatchMetadata.ROW_COUNT); row++) {
            normaliseAndRotate(row, keys.at(row, column), keyNorm);
            int slot = metadata.sequence(sequence, BatchMetadata.SHARED) + metadata.row(row, BatchMetadata.TAIL);
            cache.write(metadata, sequence, kvHead, slot, keys.at(row, column), values.at(row, column));
        }
    }

    void normaliseAndRotate(int row, long head, long weight) {
        Norms.rmsNorm(head, weight, eps, head, shape.headDim());
        rope.rotate(row, head);
    }
}
