package io.github.treewy.core.internal.cpu.attention;

import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

import io.github.treewy.core.internal.cpu.CpuMachine;
import io.github.treewy.core.internal.cpu.memory.Matrix;
import io.github.treewy.core.internal.cpu.vector.Exp;

/**
 * For each query and span of slots: the largest score so far, the sum of {@code exp(score - largest)}, and the values
 * weighted likewise. An entry is one such pair of a span and a query.
 */
final class PartialSoftmax {
    private final int queries;
    private final int headDim;
    private final Matrix values;
    private final float[] largest;
    private final float[] sums;

    PartialSoftmax(CpuMachine machine, int spans, int queries, int headDim) {
        this.queries = queries;
        this.headDim = headDim;
        values = machine.allocate("attention sums", (long) spans * queries, headDim);
        largest = new float[spans * queries];
        sums = new float[spans * queries];
    }

    int entry(int span, int query) {
        return span * queries + query;
    }

    Matrix values() {
        return values;
    }

    void clear(int entry) {
        // Finite, so that a block of masked scores adds 0 and not NaN.
        largest[entry] = -Float.MAX_VALUE;
        sums[entry] = 0;
        VECTOR_OPS.clear(values.row(entry), headDim);
    }

    /** Turns scores into weights in place. The caller then adds the values that they weigh. */
    void weigh(int entry, long scores, int count) {
        float max = VECTOR_OPS.max(scores, count);
        if (max > largest[entry]) {
            float shrink = Exp.of(largest[entry] - max);
            VECTOR_OPS.scale(values.row(entry), shrink, values.row(entry), headDim);
            sums[entry] *= shrink;
            largest[entry] = max;
        }
        sums[entry] += VECTOR_OPS.expSum(scores, largest[entry], scores, count);
    }

    /** Writes a query's attention over all of its spans. */
    void merge(int query, int spans, long out) {
        float max = -Float.MAX_VALUE;
        for (int span = 0; span < spans; span++) {
            max = Math.max(max, largest[entry(span, query)]);
        }
        float sum = 0;
        for (int span = 0; span < spans; span++) {
            sum += share(entry(span, query), max) * sums[entry(span, query)];
        }
        VECTOR_OPS.scale(values.row(query), share(query, max) / sum, out, headDim);
        for (int span = 1; span < spans; span++) {
            VECTOR_OPS.addScaled(values.row(entry(span, query)), share(entry(span, query), max) / sum, out, headDim);
        }
    }

    private float share(int entry, float max) {
        return Exp.of(largest[entry] - max);
    }
}
