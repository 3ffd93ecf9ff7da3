package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/**
 * What a thread of the delta rule works on. A block takes some state columns (x) of one value head (y) of one sequence
 * (z), with {@code slices * columns} threads.
 *
 * <p>A thread has two roles. It keeps {@code depth} consecutive rows of one state column in registers, so keys are padded
 * with zeros to {@code slices * depth}. And as nodes pass {@code tile} at a time, the threads of slice t stand for node t
 * of the tile, one for each column.
 */
public final class DeltaThread {
    public static final int KEY_HEADS = KernelParams.OWN;
    public static final int VALUE_HEADS = KernelParams.OWN + 1;
    public static final int DK = KernelParams.OWN + 2;
    public static final int DV = KernelParams.OWN + 3;
    /** Value head j reads key head {@code j / HEAD_RUN % KEY_HEADS}. */
    public static final int HEAD_RUN = KernelParams.OWN + 4;
    /** 1 for the delta rule, 0 for Mamba2. */
    public static final int CORRECTED = KernelParams.OWN + 5;

    public static final int STATE_STRIDE = KernelParams.OWN + 6;
    public static final int STATE_OFFSET = KernelParams.OWN + 7;
    public static final int LOG_STRIDE = KernelParams.OWN + 8;
    public static final int LOG_OFFSET = KernelParams.OWN + 9;
    /** Where the paths start in the mask; see {@link AncestorMask}. */
    public static final int PATHS_AT = KernelParams.OWN + 10;

    public static final int PATH_STRIDE = KernelParams.OWN + 11;
    /** A prefill chain is folded into the state every CHUNK nodes, which cuts its paths there; 0 for never. */
    public static final int CHUNK = KernelParams.OWN + 12;
    /** The pseudo-values of nodes from this one on go to global memory. */
    public static final int SPILL_FROM = KernelParams.OWN + 13;

    final int depth;
    final int slices;
    final int columns;
    final int tile;

    final int slice;
    /** The thread's column within the block, and within the state. */
    final int lane;

    final int column;
    final int block;
    final int head;
    final int keyHead;
    final int sequence;

    final int keyHeads;
    final int valueHeads;
    final int dk;
    final int dv;

    // All are 0 for a sequence past the batch, which leaves no work.
    final int firstRow;
    final int nodes;
    final int flags;
    final int pending;

    DeltaThread(
            KernelContext context, IntArray params, IntArray metadata, int depth, int slices, int columns, int tile) {
        this.depth = depth;
        this.slices = slices;
        this.columns = columns;
        this.tile = tile;
        int thread = context.localIdx;
        slice = thread / columns;
        lane = thread & (columns - 1);
        block = context.groupIdx;
        column = block * columns + lane;
        head = context.groupIdy;
        sequence = context.groupIdz;
        keyHeads = params.get(KEY_HEADS);
        valueHeads = params.get(VALUE_HEADS);
        dk = params.get(DK);
        dv = params.get(DV);
        keyHead = head / params.get(HEAD_RUN) % keyHeads;
        int live = sequence < metadata.get(BatchMetadata.SEQUENCES) ? 1 : 0;
        firstRow = live * KernelParams.sequence(metadata, sequence, BatchMetadata.FIRST_ROW);
        nodes = live * KernelParams.sequence(metadata, sequence, BatchMetadata.ROW_COUNT);
        flags = live * KernelParams.sequence(metadata, sequence, BatchMetadata.FLAGS);
        pending = live * KernelParams.sequence(metadata, sequence, BatchMetadata.PENDING_COUNT);
    }

    /** 1 if the sequence has the flag, else 0. */
    int flag(int flag) {
        return Math.min(flags & flag, 1);
    }

    /** Whether the thread stands for one of a tile's {@code count} nodes, in a column that the state has. */
    boolean holds(int count) {
        return Math.min(count - slice, dv - column) > 0;
    }

    /** Where a node's head starts in q and k. */
    int keyAt(int node) {
        return ((firstRow + node) * keyHeads + keyHead) * dk;
    }

    /** Where a node's head lies in g and beta. */
    int gateAt(int node) {
        return (firstRow + node) * valueHeads + head;
    }

    /** Where the thread's column of a node lies in v, u and o. */
    int valueAt(int node) {
        return gateAt(node) * dv + column;
    }

    /** Where an item starts in the log: its k, then its u, then its g. */
    public static int logged(IntArray params, int item) {
        return item * params.get(LOG_STRIDE) + params.get(LOG_OFFSET);
    }

    /** Where the head's u starts in an item. */
    int loggedValues() {
        return keyHeads * dk + head * dv;
    }

    int loggedGate() {
        return keyHeads * dk + valueHeads * dv + head;
    }
}
