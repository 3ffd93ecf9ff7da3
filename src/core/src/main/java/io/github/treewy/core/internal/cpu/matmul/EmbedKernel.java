package io.github.treewy.core.internal.cpu.matmul;

import static io.github.treewy.core.internal.cpu.memory.Memory.MEMORY;
import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

import io.github.treewy.core.internal.cpu.Kernel;
import io.github.treewy.core.internal.cpu.Machine;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.WeightDecoder;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.Objects;

/** {@link Op.Embed}. One row a token is too little work for threads. */
public final class EmbedKernel implements Kernel {
    private final Weight table;
    private final int firstToken;
    private final int vocabulary;
    private final long out;
    private final float[] values;

    public EmbedKernel(Op.Embed op, Machine machine) {
        table = op.table();
        firstToken = op.firstToken();
        vocabulary = op.vocabulary();
        Shapes.requireColumns(op.out(), table.columns());
        out = machine.address(op.out());
        values = new float[table.columns()];
    }

    @Override
    public void run(BatchMetadata metadata) {
        for (int row = 0; row < metadata.rows(); row++) {
            int token = Objects.checkIndex(metadata.row(row, BatchMetadata.TOKEN), vocabulary) - firstToken;
            if (token < 0 || token >= table.rows()) {
                continue;
            }
            long at = out + (long) row * values.length * Float.BYTES;
            if (table.type() == WeightType.BF16) {
                VECTOR_OPS.widen(table.data().address() + token * table.rowBytes(), at, values.length);
            } else {
                WeightDecoder.decodeRow(table, token, values);
                MemorySegment.copy(values, 0, MEMORY, ValueLayout.JAVA_FLOAT_UNALIGNED, at, values.length);
            }
        }
    }
}
