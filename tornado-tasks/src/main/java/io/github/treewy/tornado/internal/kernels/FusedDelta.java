package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;
import uk.ac.manchester.tornado.api.types.arrays.ShortArray;

/**
 * Stages 2 to 4 in one launch: last round's commit and this round's verification, with the state read once, held in
 * registers and written once. A prefill chain is folded in tile by tile, so its cost is linear in its length.
 */
public final class FusedDelta {
    private FusedDelta() {}

    /** Runs after {@link AncestorMask}; see {@link DeltaThread} for the blocks. */
    public static void treeDelta(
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
        int prefill = worker.flag(BatchMetadata.PREFILL);
        Reconstruction.committedState(context, worker, params, metadata, states, halfStates, nodeLog, narrow, state);
        for (int first = 0; first < worker.nodes; first += tile) {
            NodeColumn node = new NodeColumn(worker, params, metadata, g, beta, first);
            PseudoValues.rightSide(context, worker, params, q, k, v, mask, state, node);
            TriangularSolve.substitute(context, worker, params, u, mask, node, first, prefill * first);
            TriangularSolve.save(context, worker, params, o, u, nodeLog, node);
            Reconstruction.fold(
                    context,
                    worker,
                    k,
                    worker.keyAt(node.index),
                    node.value(),
                    node.decay,
                    prefill * node.count,
                    state);
        }
        Reconstruction.writeBack(worker, params, metadata, states, halfStates, narrow, state);
    }
}
