package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.math.TornadoMath;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;
import uk.ac.manchester.tornado.api.types.arrays.ShortArray;

/**
 * {@link AncestorMask} and {@link FusedDelta} in one launch, for heads of 128 x 128 on CUDA. It uses nothing that OpenCL
 * lacks, but PoCL takes minutes to compile it.
 *
 * <p>The stages share their local memory, which keeps it under 32 KB, for three blocks on the smallest multiprocessor.
 * TornadoVM cannot pass a local array on, so every access to it is in this one method.
 */
public final class TiledDelta {
    private static final int TILE = TileThread.TILE;
    private static final int LANES = TileThread.LANES;
    private static final int OWNED = TileThread.OWNED;
    private static final int DEPTH = TileThread.DEPTH;
    private static final int KEY_SHARE = TileThread.KEY_SHARE;
    private static final int COLUMNS = TileThread.COLUMNS;

    /** From one row of local memory to the next. The four teams of a warp then reach different banks. */
    private static final int ROW = TileThread.THREADS + LANES;
    /** The same for the shares of the mask, whose rows the lanes of a team read side by side. */
    private static final int SHARE_ROW = TileThread.THREADS + 1;

    private static final int UPPER = TILE * ROW;
    private static final int VALUES = 2 * TILE;
    private static final int TABLE_ROW = VALUES + COLUMNS + LANES;

    private TiledDelta() {}

    /** See {@link TileThread} for the blocks. A tree of several tiles passes its pseudo-values through {@code u}. */
    public static void tiledDelta(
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
            FloatArray nodeLog,
            int narrow) {
        float[] keys = context.allocateFloatLocalArray(UPPER);
        // First the threads' shares of the mask. Then a row for each query, which its node's products with the state
        // replace, and from UPPER the keys of a commit, or the threads' shares of those products.
        float[] scratch = context.allocateFloatLocalArray(2 * UPPER);
        // For each node, D(t,i) k_t . k_i and D(t,i) q_t . k_i for each step up its path within the tile. From VALUES
        // the same within an earlier tile, or pseudo-values.
        float[] table = context.allocateFloatLocalArray(TILE * TABLE_ROW);
        float[] gates = context.allocateFloatLocalArray(TILE);
        int[] parents = context.allocateIntLocalArray(TILE);
        int[] levels = context.allocateIntLocalArray(TILE);

        TileThread at = new TileThread(context, params, metadata);
        DeltaThread worker = at.worker;
        int ownRow = at.team * ROW;
        int ownEntries = at.team * TABLE_ROW;
        int prefill = worker.flag(BatchMetadata.PREFILL);
        float corrected = params.get(DeltaThread.CORRECTED);
        float[] vector = new float[KEY_SHARE];
        float[] values = new float[OWNED];
        float[] operands = new float[StateTile.VECTORS * DEPTH];
        float[] shares = new float[TILE];
        int[] depths = new int[TILE];

        // All of the first tile's loads are on their way before anything waits for one.
        TileNode accepted = new TileNode();
        TileNode node = new TileNode();
        float touched = at.touch(q, k);
        StateTile state = new StateTile(at, params, metadata, states, halfStates, narrow);
        accepted.loadPending(at, params, metadata, nodeLog, 0);
        node.load(at, params, metadata, q, k, v, g, beta, 0);
        // A load that nothing uses would be dropped. The end of a row is padding.
        keys[ownRow + TileThread.SIZE + at.lane] = touched;
        LaunchCount.add(context, params, metadata);

        // A last pass with no nodes folds in the end of a prefill chain.
        for (int first = 0; first < Math.max(worker.nodes + prefill * TILE, 1); first += TILE) {
            int count = Math.min(TILE, worker.nodes - first);

            // The reconstruction, from last round's accepted nodes or from a prefill chain's last tile.
            int chain = first == 0 ? worker.pending : prefill * Math.min(TILE, count + TILE);
            for (int done = 0; done < chain; done += TILE) {
                int length = Math.min(TILE, chain - done);
                if (at.team < length) {
                    for (int j = 0; j < KEY_SHARE; j++) {
                        scratch[UPPER + ownRow + at.dimension(j)] = accepted.key[j];
                    }
                    for (int c = 0; c < OWNED; c++) {
                        table[ownEntries + VALUES + c * LANES + at.lane] = accepted.value[c];
                    }
                    if (at.lane == 0) {
                        gates[at.team] = TornadoMath.exp(accepted.gate());
                    }
                }
                Block.barrier(context);
                float whole = 1;
                for (int t = 0; t < length; t++) {
                    whole *= gates[t];
                }
                state.scale(whole);
                // Each pass fetches what the next one adds. Without the zeros, old values would keep their registers.
                for (int j = 0; j < DEPTH; j++) {
                    operands[j] = 0;
                    values[j % OWNED] = 0;
                }
                float below = 1;
                float decay = 1;
                for (int t = length - 1; t >= -1; t--) {
                    if (t < length - 1) {
                        state.add(below, operands, values);
                        below *= decay;
                    }
                    if (t >= 0) {
                        decay = gates[t];
                        for (int c = 0; c < OWNED; c++) {
                            values[c] = table[t * TABLE_ROW + VALUES + c * LANES + at.lane];
                        }
                        for (int j = 0; j < DEPTH; j++) {
                            operands[j] = scratch[UPPER + t * ROW + at.team * DEPTH + j];
                        }
                    }
                }
                accepted.loadPending(at, params, metadata, nodeLog, first == 0 ? done + TILE : worker.pending);
                Block.barrier(context);
            }
            // The write drains while the tree is verified.
            int changes = first == 0 ? worker.pending + worker.flag(BatchMetadata.ZERO_STATE) : 0;
            int wanted = prefill == 0 ? changes * worker.flag(BatchMetadata.WRITE_STATE) : 1 - count;
            state.store(at, states, halfStates, narrow, wanted);

            // The ancestor mask, within this tile and then within each earlier one.
            if (at.team < count) {
                for (int j = 0; j < KEY_SHARE; j++) {
                    keys[ownRow + at.dimension(j)] = node.key[j];
                }
                if (at.lane == 0) {
                    gates[at.team] = node.gate();
                    parents[at.team] = node.parent();
                }
            }
            Block.barrier(context);
            NodePath path = new NodePath(at, first);
            // Each step of the walk fetches what the next one needs.
            for (int j = 0; j < KEY_SHARE; j++) {
                vector[j] = node.key[j];
            }
            float gate = node.gate();
            int parent = node.parent();
            int top = prefill * first;
            for (int tile = first; tile >= top; tile -= TILE) {
                int ancestor = path.node();
                int entries = 0;
                while (path.node() >= tile) {
                    float decay = path.decay();
                    scratch[entries * SHARE_ROW + at.index] = decay * TileNode.product(node.key, vector);
                    scratch[(entries + 1) * SHARE_ROW + at.index] = decay * TileNode.product(node.query, vector);
                    entries += 2;
                    path.climb(gate, parent, first);
                    int i = parent;
                    if (i >= first) {
                        gate = gates[i - first];
                        parent = parents[i - first];
                        for (int j = 0; j < KEY_SHARE; j++) {
                            vector[j] = keys[(i - first) * ROW + at.dimension(j)];
                        }
                    }
                    if (Math.min(i - top, first - 1 - i) >= 0) {
                        gate = g.get(worker.gateAt(i));
                        parent = at.parent(params, metadata, i);
                        at.readKey(k, worker.keyAt(i), vector);
                    }
                }
                if (at.lane == 0) {
                    levels[at.team] = path.level();
                }
                Block.barrier(context);
                for (int entry = at.lane; entry < entries; entry += LANES) {
                    float sum = 0;
                    for (int lane = 0; lane < LANES; lane++) {
                        sum += scratch[entry * SHARE_ROW + at.team * LANES + lane];
                    }
                    table[ownEntries + (tile < first ? VALUES : 0) + entry] = sum;
                }
                Block.barrier(context);
                int solved = tile < first ? entries : 0;
                for (int entry = 0; entry < solved; entry += 2) {
                    at.readValues(u, at.valuesAt(ancestor), values);
                    ancestor = at.parent(params, metadata, ancestor);
                    path.add(values, table[ownEntries + VALUES + entry], table[ownEntries + VALUES + entry + 1]);
                }
            }
            if (at.team < count) {
                for (int j = 0; j < KEY_SHARE; j++) {
                    scratch[ownRow + at.dimension(j)] = node.query[j];
                }
                node.logKey(at, params, nodeLog);
            }
            for (int t = 0; t < TILE; t++) {
                depths[t] = levels[t];
            }
            Block.barrier(context);
            int deepest = 0;
            for (int t = 0; t < TILE; t++) {
                deepest = Math.max(deepest, depths[t]);
            }

            // S^T k and S^T q, for two nodes at a time. That makes as many rows of shares as teams, and each sums one.
            // The sums lag a pass behind, so that one wait serves both kinds of read.
            for (int t = 0; t < count + 2; t += 2) {
                for (int i = 0; i < 2 * DEPTH; i++) {
                    int from = (t & (TILE - 1)) * ROW + at.team * DEPTH + (i / DEPTH * ROW + i % DEPTH);
                    operands[i + i / DEPTH * DEPTH] = keys[from];
                    operands[i + i / DEPTH * DEPTH + DEPTH] = scratch[from];
                }
                for (int team = 0; team < TILE; team++) {
                    shares[team] = scratch[UPPER + ownRow + team * LANES + at.lane];
                }
                Block.barrier(context);
                if (t > 0) {
                    scratch[(t - 2 + (at.team >> 3)) * ROW + (at.index & (2 * COLUMNS - 1))] = StateTile.sum(shares);
                }
                if (t < count) {
                    state.project(operands, shares);
                    for (int i = 0; i < TILE; i++) {
                        scratch[UPPER + i * ROW + at.index] = shares[i];
                    }
                }
                Block.barrier(context);
            }

            // Forward substitution, a level of the tree at a time.
            float fromRoot = path.decay();
            for (int c = 0; c < OWNED; c++) {
                int product = ownRow + c * LANES + at.lane;
                path.addState(c, fromRoot * scratch[product], fromRoot * scratch[product + COLUMNS]);
            }
            for (int level = 0; level < deepest; level++) {
                if (level == path.level()) {
                    for (int c = 0; c < OWNED; c++) {
                        table[ownEntries + VALUES + c * LANES + at.lane] = path.pseudoValue(node, corrected, c);
                    }
                }
                Block.barrier(context);
                if (level < path.level()) {
                    int ancestor = path.nextAncestor();
                    for (int c = 0; c < OWNED; c++) {
                        values[c] = table[ancestor * TABLE_ROW + VALUES + c * LANES + at.lane];
                    }
                    int entry = ownEntries + 2 * (path.level() - level);
                    path.add(values, table[entry], table[entry + 1]);
                }
            }
            if (at.team < count) {
                path.finish(at, node, corrected, table[ownEntries + 1], o, first);
                node.save(at, params, u, nodeLog, first);
            }
            accepted.copy(node);
            for (int j = 0; j < KEY_SHARE; j++) {
                accepted.key[j] = keys[ownRow + at.dimension(j)];
            }
            node.load(at, params, metadata, q, k, v, g, beta, first + TILE);
            // Other threads of the block read u back.
            context.globalBarrier();
        }
    }
}
