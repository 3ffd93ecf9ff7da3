package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.math.TornadoMath;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;
import uk.ac.manchester.tornado.api.types.arrays.ShortArray;

/**
 * Stage 4: the state at an accepted node, {@code S_a = D(a,0) S0 + sum_{i<=a} D(a,i) k_i u_i^T}, from the keys and
 * pseudo-values on its path. The sum is taken in Horner's form, in registers.
 */
public final class Reconstruction {
    private Reconstruction() {}

    /** The stage alone; see {@link DeltaThread} for the blocks. It writes the state of sequences that ask for it. */
    public static void reconstruction(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            FloatArray k,
            FloatArray g,
            FloatArray beta,
            FloatArray u,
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
        committedState(context, worker, params, metadata, states, halfStates, nodeLog, narrow, state);
        for (int first = 0; first < worker.nodes * worker.flag(BatchMetadata.PREFILL); first += tile) {
            NodeColumn node = new NodeColumn(worker, params, metadata, g, beta, first);
            fold(context, worker, k, worker.keyAt(node.index), node.read(worker, u), node.decay, node.count, state);
        }
        writeBack(worker, params, metadata, states, halfStates, narrow, state);
    }

    /** Reads the stored state and folds in the pending nodes. */
    static void committedState(
            KernelContext context,
            DeltaThread worker,
            IntArray params,
            IntArray metadata,
            FloatArray states,
            ShortArray halfStates,
            FloatArray nodeLog,
            int narrow,
            float[] state) {
        int wanted =
                (worker.nodes + worker.flag(BatchMetadata.WRITE_STATE)) * (1 - worker.flag(BatchMetadata.ZERO_STATE));
        StateSlice.load(
                worker,
                params,
                states,
                halfStates,
                narrow,
                state,
                KernelParams.sequence(metadata, worker.sequence, BatchMetadata.STATE),
                wanted);
        for (int first = 0; first < worker.pending; first += worker.tile) {
            int count = Math.min(worker.tile, worker.pending - first);
            int listed = KernelParams.sequence(metadata, worker.sequence, BatchMetadata.PENDING_AT)
                    + first
                    + Math.min(worker.slice, count - 1);
            int at = DeltaThread.logged(params, metadata.get(listed));
            float u = worker.holds(count) ? nodeLog.get(at + worker.loggedValues() + worker.column) : 0;
            float decay = TornadoMath.exp(nodeLog.get(at + worker.loggedGate()));
            fold(context, worker, nodeLog, at + worker.keyHead * worker.dk, u, decay, count, state);
        }
    }

    /** Folds in a chain of {@code count} nodes. Each thread brings the key, u and decay of the node it stands for. */
    static void fold(
            KernelContext context,
            DeltaThread worker,
            FloatArray source,
            int keyAt,
            float u,
            float decay,
            int count,
            float[] state) {
        int padded = worker.slices * worker.depth;
        float[] keys = context.allocateFloatLocalArray(worker.tile * padded);
        float[] values = context.allocateFloatLocalArray(worker.tile * worker.columns);
        float[] decays = context.allocateFloatLocalArray(worker.tile);
        if (worker.slice < count) {
            for (int d = 0; d < padded; d += worker.columns) {
                int dimension = d + worker.lane;
                keys[worker.slice * padded + dimension] = dimension < worker.dk ? source.get(keyAt + dimension) : 0;
            }
            values[worker.slice * worker.columns + worker.lane] = u;
            if (worker.lane == 0) {
                decays[worker.slice] = decay;
            }
        }
        Block.barrier(context);
        for (int t = 0; t < count; t++) {
            int at = t * padded + worker.slice * worker.depth;
            float factor = decays[t];
            float value = values[t * worker.columns + worker.lane];
            for (int j = 0; j < worker.depth; j++) {
                state[j] = factor * state[j] + keys[at + j] * value;
            }
        }
        Block.barrier(context);
    }

    /** Writes the state if the sequence asks for that, and it differs from the stored one. */
    static void writeBack(
            DeltaThread worker,
            IntArray params,
            IntArray metadata,
            FloatArray states,
            ShortArray halfStates,
            int narrow,
            float[] state) {
        int changes = worker.pending + worker.flag(BatchMetadata.ZERO_STATE | BatchMetadata.PREFILL);
        int item = KernelParams.sequence(metadata, worker.sequence, BatchMetadata.STATE);
        StateSlice.store(
                worker,
                params,
                states,
                halfStates,
                narrow,
                state,
                item,
                changes * worker.flag(BatchMetadata.WRITE_STATE));
    }
}
