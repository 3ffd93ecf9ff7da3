package io.github.treewy.core.internal.cpu.rows;

import static io.github.treewy.core.internal.cpu.memory.Memory.INT;
import static io.github.treewy.core.internal.cpu.memory.Memory.MEMORY;
import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

import io.github.treewy.core.internal.cpu.CpuMachine;
import io.github.treewy.core.internal.cpu.PartKernel;
import io.github.treewy.core.internal.cpu.memory.Matrix;
import io.github.treewy.core.internal.cpu.memory.Memory;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Op;

/** {@link Op.TopK} in one pass over a row. Only a block whose largest value would be kept is searched. */
public final class TopKKernel extends PartKernel {
    private static final int BLOCK = 512;

    private final int width;
    private final int k;
    private final Matrix logits;
    private final Matrix ids;
    private final Matrix best;
    private final Matrix exponentials;

    public TopKKernel(Op.TopK op, CpuMachine machine) {
        super(machine);
        width = op.logits().columns();
        k = op.ids().columns();
        if (k < 1 || k > width) {
            throw new IllegalArgumentException("cannot take the top " + k + " of " + width + " logits");
        }
        int outputs = machine.limits().outputs();
        logits = machine.matrix(op.logits(), Buffer.Type.F32, outputs, width);
        ids = machine.matrix(op.ids(), Buffer.Type.I32, outputs, k);
        best = machine.matrix(op.logProbabilities(), Buffer.Type.F32, outputs, k);
        exponentials = new Matrix(machine.scratch("top-k", 4L * BLOCK * machine.threads()), 4L * BLOCK);
    }

    @Override
    protected int parts(BatchMetadata metadata) {
        return metadata.outputs();
    }

    @Override
    protected long work(BatchMetadata metadata) {
        return (long) RowKernels.EXP_COST * metadata.outputs() * width;
    }

    @Override
    protected void run(BatchMetadata metadata, int row, int thread) {
        // Finite, so that a block of negative infinities adds 0 and not NaN.
        float max = -Float.MAX_VALUE;
        double sum = 0;
        for (int first = 0; first < width; first += BLOCK) {
            int length = Math.min(BLOCK, width - first);
            float blockMax = VECTOR_OPS.max(logits.at(row, first), length);
            if (first < k || blockMax > Memory.get(best.at(row, k - 1))) {
                search(row, first, first + length);
            }
            if (blockMax > max) {
                sum *= Math.exp((double) max - blockMax);
                max = blockMax;
            }
            sum += VECTOR_OPS.expSum(logits.at(row, first), max, exponentials.row(thread), length);
        }
        double logSum = Math.log(sum);
        for (int rank = 0; rank < k; rank++) {
            Memory.set(best.at(row, rank), (float) ((double) Memory.get(best.at(row, rank)) - max - logSum));
        }
        if (Double.isNaN(sum) && holdsNaN(row)) {
            MEMORY.set(INT, ids.row(row), -1);
        }
    }

    private void search(int row, int from, int to) {
        for (int id = from; id < to; id++) {
            if (id >= k) {
                id += VECTOR_OPS.indexAbove(logits.at(row, id), Memory.get(best.at(row, k - 1)), to - id);
            }
            if (id < to) {
                insert(row, Math.min(id, k - 1), id, Memory.get(logits.at(row, id)));
            }
        }
    }

    private void insert(int row, int last, int id, float logit) {
        int rank = last;
        for (; rank > 0 && logit > Memory.get(best.at(row, rank - 1)); rank--) {
            Memory.set(best.at(row, rank), Memory.get(best.at(row, rank - 1)));
            MEMORY.set(INT, ids.at(row, rank), MEMORY.get(INT, ids.at(row, rank - 1)));
        }
        Memory.set(best.at(row, rank), logit);
        MEMORY.set(INT, ids.at(row, rank), id);
    }

    /** An infinite logit also makes the sum NaN. */
    private boolean holdsNaN(int row) {
        for (int id = 0; id < width; id++) {
            if (Float.isNaN(Memory.get(logits.at(row, id)))) {
                return true;
            }
        }
        return false;
    }
}
