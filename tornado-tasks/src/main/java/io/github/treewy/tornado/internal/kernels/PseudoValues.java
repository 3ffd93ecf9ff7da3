package io.github.treewy.tornado.internal.kernels;

import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;
import uk.ac.manchester.tornado.api.types.arrays.ShortArray;

/**
 * Stage 2: all that the nodes need of the committed state, in one pass over it. These are the right side of the
 * pseudo-values' system, {@code R_t = beta_t (v_t - D(t,0) S0^T k_t)}, and the start of the output, {@code D(t,0) S0^T
 * q_t}.
 */
public final class PseudoValues {
    private PseudoValues() {}

    /** The stage alone; see {@link DeltaThread} for the blocks. It leaves R in {@code u}, and only reads the state. */
    public static void pseudoValues(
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
            FloatArray mask,
            FloatArray states,
            ShortArray halfStates,
            FloatArray nodeLog,
            int narrow,
            int depth,
            int slices,
            int columns,
            int tile) {
        LaunchCount.add(context, params, metadata);
        DeltaThread worker = new DeltaThread(context, params, metadata, depth, slices, columns, tile);
        float[] state = new float[depth];
        Reconstruction.committedState(context, worker, params, metadata, states, halfStates, nodeLog, narrow, state);
        for (int first = 0; first < worker.nodes; first += tile) {
            NodeColumn node = new NodeColumn(worker, params, metadata, g, beta, first);
            rightSide(context, worker, params, q, k, v, mask, state, node);
            if (worker.holds(node.count)) {
                u.set(worker.valueAt(node.index), node.value());
                o.set(worker.valueAt(node.index), node.output());
            }
        }
    }

    /** Gives each node of a tile its R and the start of its output. */
    static void rightSide(
            KernelContext context,
            DeltaThread worker,
            IntArray params,
            FloatArray q,
            FloatArray k,
            FloatArray v,
            FloatArray mask,
            float[] state,
            NodeColumn node) {
        int padded = worker.slices * worker.depth;
        int threads = worker.slices * worker.columns;
        float[] keys = context.allocateFloatLocalArray(worker.tile * padded);
        float[] queries = context.allocateFloatLocalArray(worker.tile * padded);
        float[] shares = context.allocateFloatLocalArray(2 * worker.tile * threads);
        float value = node.read(worker, v);
        float fromRoot = mask.get(worker.gateAt(node.index));
        float corrected = params.get(DeltaThread.CORRECTED);
        if (worker.slice < node.count) {
            for (int d = 0; d < padded; d += worker.columns) {
                int dimension = d + worker.lane;
                float key = 0;
                float query = 0;
                if (dimension < worker.dk) {
                    key = k.get(worker.keyAt(node.index) + dimension);
                    query = q.get(worker.keyAt(node.index) + dimension);
                }
                keys[worker.slice * padded + dimension] = key;
                queries[worker.slice * padded + dimension] = query;
            }
        }
        Block.barrier(context);

        // Each thread's share of S0^T k and S0^T q, for every node.
        for (int t = 0; t < node.count; t++) {
            int at = t * padded + worker.slice * worker.depth;
            float withKey = 0;
            float withQuery = 0;
            for (int j = 0; j < worker.depth; j++) {
                withKey += state[j] * keys[at + j];
                withQuery += state[j] * queries[at + j];
            }
            shares[2 * t * threads + worker.slice * worker.columns + worker.lane] = withKey;
            shares[(2 * t + 1) * threads + worker.slice * worker.columns + worker.lane] = withQuery;
        }
        Block.barrier(context);

        int at = 2 * Math.min(worker.slice, node.count - 1) * threads + worker.lane;
        float recalled = 0;
        float output = 0;
        for (int slice = 0; slice < worker.slices; slice++) {
            recalled += shares[at + slice * worker.columns];
            output += shares[at + threads + slice * worker.columns];
        }
        node.set(node.beta * (value - corrected * fromRoot * recalled), fromRoot * output);
    }
}
