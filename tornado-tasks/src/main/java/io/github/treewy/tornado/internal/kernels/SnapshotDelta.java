package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;
import uk.ac.manchester.tornado.api.types.arrays.ShortArray;

/** The baseline: the recurrence node by node, with a state written for each. A child of the last node reads none. */
public final class SnapshotDelta {
    private SnapshotDelta() {}

    /** See {@link DeltaThread} for the blocks. */
    public static void snapshotDelta(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            FloatArray q,
            FloatArray k,
            FloatArray v,
            FloatArray g,
            FloatArray beta,
            FloatArray o,
            FloatArray u,
            FloatArray states,
            ShortArray halfStates,
            int narrow,
            int depth,
            int slices,
            int columns) {
        LaunchCount.add(context, params, metadata);
        DeltaThread worker = new DeltaThread(context, params, metadata, depth, slices, columns, 1);
        int padded = slices * depth;
        int thread = worker.slice * columns + worker.lane;
        float[] key = context.allocateFloatLocalArray(padded);
        float[] query = context.allocateFloatLocalArray(padded);
        float[] state = new float[depth];
        float corrected = params.get(DeltaThread.CORRECTED);
        for (int index = 0; index < worker.nodes; index++) {
            NodeColumn node = new NodeColumn(worker, params, metadata, g, beta, index);
            float value = node.read(worker, v);
            for (int d = thread; d < padded; d += slices * columns) {
                key[d] = d < worker.dk ? k.get(worker.keyAt(index) + d) : 0;
                query[d] = d < worker.dk ? q.get(worker.keyAt(index) + d) : 0;
            }
            if (node.parent != Math.max(index - 1, 0)) {
                int item = node.parent < 0
                        ? KernelParams.sequence(metadata, worker.sequence, BatchMetadata.STATE)
                        : KernelParams.row(params, metadata, worker.firstRow + node.parent, BatchMetadata.STORE);
                int wanted = node.parent < 0 ? 1 - worker.flag(BatchMetadata.ZERO_STATE) : 1;
                StateSlice.load(worker, params, states, halfStates, narrow, state, item, wanted);
            }
            Block.barrier(context);

            float recalled = 0;
            for (int j = 0; j < depth; j++) {
                recalled += state[j] * key[worker.slice * depth + j];
            }
            // Only the first slice has read v, and its share carries it to the others.
            float pseudo = node.beta * columnSum(context, worker, value - corrected * node.decay * recalled);
            float share = 0;
            for (int j = 0; j < depth; j++) {
                state[j] = node.decay * state[j] + key[worker.slice * depth + j] * pseudo;
                share += state[j] * query[worker.slice * depth + j];
            }
            // A prefill chain needs only its last state.
            int kept = index >= (worker.nodes - 1) * worker.flag(BatchMetadata.PREFILL) ? node.store + 1 : 0;
            StateSlice.store(worker, params, states, halfStates, narrow, state, node.store, kept);
            float output = columnSum(context, worker, share);
            if (worker.holds(1)) {
                o.set(worker.valueAt(index), output);
                if (index >= params.get(DeltaThread.SPILL_FROM)) {
                    u.set(worker.valueAt(index), pseudo);
                }
            }
        }
    }

    /** The sum over the threads of a column. Another barrier must come before the same call runs again. */
    private static float columnSum(KernelContext context, DeltaThread worker, float share) {
        float[] shares = context.allocateFloatLocalArray(worker.slices * worker.columns);
        shares[worker.slice * worker.columns + worker.lane] = share;
        Block.barrier(context);
        float sum = 0;
        for (int slice = 0; slice < worker.slices; slice++) {
            sum += shares[slice * worker.columns + worker.lane];
        }
        return sum;
    }
}
