package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.DraftTree;
import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.math.TornadoMath;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/**
 * Stage 1: {@code k_t . k_i} and {@code q_t . k_i} for each node t and the nodes i on its path, and no other pairs. The
 * value heads of a key head share them; each multiplies in its own decay {@code D(t,i)} as it walks the path.
 *
 * <p>The mask holds {@code D(t,0)} as {@code [row][value head]}, then from PATHS_AT the products as {@code [row][key
 * head][steps up the path][2]}. Step 0 is the node itself.
 */
public final class AncestorMask {
    public static final int THREADS = 32;

    /** Threads that share a pair of products, and pairs that a block has in hand. */
    private static final int LANES = 8;

    private static final int PAIRS = THREADS / LANES;

    private AncestorMask() {}

    /** A block for each row (x) and key head (y). It also saves the node's k and g in the log, having read them. */
    public static void ancestorMask(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            FloatArray q,
            FloatArray k,
            FloatArray g,
            FloatArray mask,
            FloatArray nodeLog,
            int padded) {
        LaunchCount.add(context, params, metadata);
        int lane = context.localIdx;
        int row = context.groupIdx;
        int keyHead = context.groupIdy;
        int[] path = context.allocateIntLocalArray(DraftTree.MAX_NODES);
        float[] key = context.allocateFloatLocalArray(padded);
        float[] query = context.allocateFloatLocalArray(padded);
        float[] shares = context.allocateFloatLocalArray(2 * THREADS);
        int keyHeads = params.get(DeltaThread.KEY_HEADS);
        int valueHeads = params.get(DeltaThread.VALUE_HEADS);
        int dk = params.get(DeltaThread.DK);

        // The rows up to the root, or to the start of the chunk. A row past the batch has none.
        int firstRow = 0;
        int node = BatchMetadata.NONE;
        int top = 0;
        int store = BatchMetadata.NONE;
        if (row < metadata.get(BatchMetadata.ROWS)) {
            int sequence = KernelParams.row(params, metadata, row, BatchMetadata.SEQUENCE);
            int chunk = params.get(DeltaThread.CHUNK)
                    * Math.min(
                            KernelParams.sequence(metadata, sequence, BatchMetadata.FLAGS) & BatchMetadata.PREFILL, 1);
            firstRow = KernelParams.sequence(metadata, sequence, BatchMetadata.FIRST_ROW);
            node = row - firstRow;
            top = node / Math.max(chunk, 1) * chunk;
            store = KernelParams.row(params, metadata, row, BatchMetadata.STORE);
        }
        int parentsAt = params.get(KernelParams.ROWS_AT) + BatchMetadata.PARENT;
        int rowWords = params.get(KernelParams.ROW_WORDS);
        int length = 0;
        while (node >= top) {
            if (lane == 0) {
                path[length] = firstRow + node;
            }
            length++;
            node = metadata.get(parentsAt + (firstRow + node) * rowWords);
        }
        int live = Math.min(length, 1);
        int logged = DeltaThread.logged(params, store);
        for (int d = lane; d < live * dk; d += THREADS) {
            float value = k.get((row * keyHeads + keyHead) * dk + d);
            key[d] = value;
            query[d] = q.get((row * keyHeads + keyHead) * dk + d);
            if (store >= 0) {
                nodeLog.set(logged + keyHead * dk + d, value);
            }
        }
        Block.barrier(context);

        for (int head = keyHead * THREADS + lane; head < live * valueHeads; head += keyHeads * THREADS) {
            // A sum along the path: no ratio that could be 0 / 0, and no difference of long sums.
            float own = g.get(row * valueHeads + head);
            float sum = own;
            for (int step = 1; step < length; step++) {
                sum += g.get(path[step] * valueHeads + head);
            }
            mask.set(row * valueHeads + head, TornadoMath.exp(sum));
            if (store >= 0) {
                nodeLog.set(logged + keyHeads * dk + valueHeads * params.get(DeltaThread.DV) + head, own);
            }
        }

        int pathAt = pathAt(params, row * keyHeads + keyHead);
        for (int first = 0; first < length; first += PAIRS) {
            int step = first + lane / LANES;
            int ancestorAt = (path[Math.min(step, length - 1)] * keyHeads + keyHead) * dk;
            int dimensions = step < length ? dk : 0;
            float withKey = 0;
            float withQuery = 0;
            for (int d = lane % LANES; d < dimensions; d += LANES) {
                float ancestor = step == 0 ? key[d] : k.get(ancestorAt + d);
                withKey += key[d] * ancestor;
                withQuery += query[d] * ancestor;
            }
            shares[2 * lane] = withKey;
            shares[2 * lane + 1] = withQuery;
            Block.barrier(context);
            if (lane < 2 * Math.min(PAIRS, length - first)) {
                float sum = 0;
                for (int i = 0; i < LANES; i++) {
                    sum += shares[2 * ((lane >> 1) * LANES + i) + (lane & 1)];
                }
                mask.set(pathAt + 2 * first + lane, sum);
            }
            Block.barrier(context);
        }
    }

    /** Where the products of {@code row * keyHeads + keyHead} start. */
    public static int pathAt(IntArray params, int rowAndKeyHead) {
        return params.get(DeltaThread.PATHS_AT) + rowAndKeyHead * params.get(DeltaThread.PATH_STRIDE);
    }
}
