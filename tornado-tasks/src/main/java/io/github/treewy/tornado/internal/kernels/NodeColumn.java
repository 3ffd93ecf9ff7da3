package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.math.TornadoMath;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/** One column of the node that a thread stands for, in registers, as the stages hand it on. */
final class NodeColumn {
    /** The node's index in its sequence, and how many nodes its tile has. */
    final int index;

    final int count;
    final int parent;
    final int store;
    final float decay;
    final float beta;

    /** {@code v}, then R, then u; and the output so far. */
    private final float[] numbers = new float[2];

    /** The thread's node of the tile that starts at {@code first}. Threads without one repeat the last, unused. */
    NodeColumn(DeltaThread worker, IntArray params, IntArray metadata, FloatArray g, FloatArray beta, int first) {
        count = Math.min(worker.tile, worker.nodes - first);
        index = first + Math.min(worker.slice, count - 1);
        int fields = KernelParams.rowAt(params, worker.firstRow + index);
        parent = metadata.get(fields + BatchMetadata.PARENT);
        store = metadata.get(fields + BatchMetadata.STORE);
        decay = TornadoMath.exp(g.get(worker.gateAt(index)));
        this.beta = beta.get(worker.gateAt(index));
    }

    float value() {
        return numbers[0];
    }

    float output() {
        return numbers[1];
    }

    void set(float value, float output) {
        numbers[0] = value;
        numbers[1] = output;
    }

    /** Its element of v, u or o; 0 for a thread that holds none. */
    float read(DeltaThread worker, FloatArray rows) {
        return worker.holds(count) ? rows.get(worker.valueAt(index)) : 0;
    }
}
