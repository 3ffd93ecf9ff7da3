package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/**
 * Stage 3: forward substitution, {@code u_t = R_t - beta_t sum_{i<t} D(t,i) (k_t . k_i) u_i}, and with it the read-out,
 * {@code o_t += sum_{i<=t} D(t,i) (q_t . k_i) u_i}.
 *
 * <p>The substitution is blocked. A tile's nodes walk their paths at the same time and take in the ancestors of earlier
 * tiles. What remains is the tile's own small triangle, which each thread solves for its column.
 */
public final class TriangularSolve {
    /** The first so many nodes' pseudo-values stay in local memory; later ones are read back from global memory. */
    public static final int RESIDENT = 48;

    private TriangularSolve() {}

    /** The stage alone; see {@link DeltaThread} for the blocks. It turns R into u in place, and completes o. */
    public static void triangularSolve(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            FloatArray g,
            FloatArray beta,
            FloatArray o,
            FloatArray u,
            FloatArray mask,
            FloatArray nodeLog,
            int slices,
            int columns,
            int tile) {
        LaunchCount.add(context, params, metadata);
        DeltaThread worker = new DeltaThread(context, params, metadata, 0, slices, columns, tile);
        for (int first = 0; first < worker.nodes; first += tile) {
            NodeColumn node = new NodeColumn(worker, params, metadata, g, beta, first);
            node.set(node.read(worker, u), node.read(worker, o));
            substitute(context, worker, params, u, mask, node, first, 0);
            save(context, worker, params, o, u, nodeLog, node);
        }
    }

    /** Turns a tile's R into u and completes its outputs. Paths end below node {@code top}. Tiles come in order. */
    static void substitute(
            KernelContext context,
            DeltaThread worker,
            IntArray params,
            FloatArray u,
            FloatArray mask,
            NodeColumn node,
            int first,
            int top) {
        int[] parents = context.allocateIntLocalArray(DraftTree.MAX_NODES);
        float[] decays = context.allocateFloatLocalArray(DraftTree.MAX_NODES);
        float[] solved = context.allocateFloatLocalArray(RESIDENT * worker.columns);
        float[] sides = context.allocateFloatLocalArray(worker.tile * worker.columns);
        // [t][i][2]: what u_i takes from u_t and gives to o_t, within the tile.
        float[] triangle = context.allocateFloatLocalArray(2 * worker.tile * worker.tile);
        int triangleAt = 2 * worker.tile * worker.slice;
        int pathAt = AncestorMask.pathAt(params, (worker.firstRow + node.index) * worker.keyHeads + worker.keyHead);
        float weight = node.beta * params.get(DeltaThread.CORRECTED);
        float own = mask.get(pathAt + 1);
        if (worker.lane == 0) {
            if (worker.slice < node.count) {
                parents[node.index] = node.parent;
                decays[node.index] = node.decay;
                for (int i = 0; i < 2 * worker.tile; i++) {
                    triangle[triangleAt + i] = 0;
                }
            }
        }
        Block.barrier(context);

        float side = node.value();
        float output = node.output();
        float decay = node.decay;
        int start = worker.holds(node.count) ? node.parent : BatchMetadata.NONE;
        for (int i = start; i >= top; i = parents[i]) {
            pathAt += 2;
            float withKey = weight * decay * mask.get(pathAt);
            float withQuery = decay * mask.get(pathAt + 1);
            if (i < first) {
                float ancestor = i < RESIDENT ? solved[i * worker.columns + worker.lane] : u.get(worker.valueAt(i));
                side -= withKey * ancestor;
                output += withQuery * ancestor;
            } else if (worker.lane == 0) {
                triangle[triangleAt + 2 * (i - first)] = withKey;
                triangle[triangleAt + 2 * (i - first) + 1] = withQuery;
            }
            decay *= decays[i];
        }
        if (worker.slice < node.count) {
            sides[worker.slice * worker.columns + worker.lane] = side;
        }
        Block.barrier(context);

        if (worker.slice < node.count) {
            float[] earlier = new float[worker.tile];
            for (int t = 0; t < worker.tile - 1; t++) {
                if (t < worker.slice) {
                    float value = sides[t * worker.columns + worker.lane];
                    for (int i = 0; i < t; i++) {
                        value -= triangle[2 * (t * worker.tile + i)] * earlier[i];
                    }
                    earlier[t] = value;
                    side -= triangle[triangleAt + 2 * t] * value;
                    output += triangle[triangleAt + 2 * t + 1] * value;
                }
            }
            if (node.index < RESIDENT) {
                solved[node.index * worker.columns + worker.lane] = side;
            }
        }
        node.set(side, output + own * side);
        Block.barrier(context);
    }

    /** Writes a solved tile's o, and its u wherever that is wanted. */
    static void save(
            KernelContext context,
            DeltaThread worker,
            IntArray params,
            FloatArray o,
            FloatArray u,
            FloatArray nodeLog,
            NodeColumn node) {
        if (worker.holds(node.count)) {
            o.set(worker.valueAt(node.index), node.output());
            if (node.index >= params.get(DeltaThread.SPILL_FROM)) {
                u.set(worker.valueAt(node.index), node.value());
            }
            if (node.store >= 0) {
                nodeLog.set(
                        DeltaThread.logged(params, node.store) + worker.loggedValues() + worker.column, node.value());
            }
        }
        // Other threads of the block read u back.
        context.globalBarrier();
    }
}
