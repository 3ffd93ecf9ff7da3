package io.github.treewy.tornado;

import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.tornado.internal.kernels.AncestorMask;
import io.github.treewy.tornado.internal.kernels.DeltaThread;
import io.github.treewy.tornado.internal.kernels.KernelParams;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/**
 * Finds things in the arguments of a kernel that replaces a {@link Stage}. TornadoVM inlines these methods. Every such
 * kernel is
 *
 * <pre>
 * public static void name(KernelContext context, IntArray params, IntArray metadata,
 *         FloatArray q, FloatArray k, FloatArray v, FloatArray g, FloatArray beta,
 *         FloatArray o, FloatArray u, FloatArray mask, FloatArray states, FloatArray nodeLog)
 * </pre>
 *
 * <p>q and k are {@code [row][key head][dk]}; v, o and u are {@code [row][value head][dv]}; g and beta are {@code
 * [row][value head]}. So is the start of the mask, which holds the decay from before the root through each row. A node
 * in the log is its k, its u and its g, each laid out as a row above. The ancestor mask logs k and g, and the solve u.
 *
 * <p>The ancestor mask gets a block for each row (x) and key head (y). The other stages get one for each run of columns
 * (x), value head (y) and sequence (z).
 */
public final class StageLayout {
    private StageLayout() {}

    public static int keyHeads(IntArray params) {
        return params.get(DeltaThread.KEY_HEADS);
    }

    public static int valueHeads(IntArray params) {
        return params.get(DeltaThread.VALUE_HEADS);
    }

    public static int dk(IntArray params) {
        return params.get(DeltaThread.DK);
    }

    public static int dv(IntArray params) {
        return params.get(DeltaThread.DV);
    }

    /** 1 for the delta rule, and 0 for Mamba2. */
    public static int correction(IntArray params) {
        return params.get(DeltaThread.CORRECTED);
    }

    /** The key head that a value head reads. */
    public static int keyHeadOf(IntArray params, int head) {
        return head / params.get(DeltaThread.HEAD_RUN) % params.get(DeltaThread.KEY_HEADS);
    }

    /** Rows in the batch. The grid of the ancestor mask may have more blocks. */
    public static int rows(IntArray metadata) {
        return metadata.get(BatchMetadata.ROWS);
    }

    public static int sequenceOf(IntArray params, IntArray metadata, int row) {
        return KernelParams.row(params, metadata, row, BatchMetadata.SEQUENCE);
    }

    /** A sequence's node t is row {@code firstRow + t}. */
    public static int firstRow(IntArray metadata, int sequence) {
        return field(metadata, sequence, BatchMetadata.FIRST_ROW);
    }

    /** The size of its tree. It is 0 for a sequence that only commits, and for a block past the batch. */
    public static int nodes(IntArray metadata, int sequence) {
        return field(metadata, sequence, BatchMetadata.ROW_COUNT);
    }

    /** The parent's node, which is an earlier one, or -1. */
    public static int parent(IntArray params, IntArray metadata, int row) {
        return KernelParams.row(params, metadata, row, BatchMetadata.PARENT);
    }

    /**
     * Where a row's products start in the mask: {@code k_t . k_i} then {@code q_t . k_i}, for i = t, its parent, and so
     * on.
     */
    public static int productsAt(IntArray params, int row, int keyHead) {
        return AncestorMask.pathAt(params, row * keyHeads(params) + keyHead);
    }

    /** Where a value head's {@code [dk][dv]} starts in the states. */
    public static int stateAt(IntArray params, IntArray metadata, int sequence, int head) {
        return field(metadata, sequence, BatchMetadata.STATE) * params.get(DeltaThread.STATE_STRIDE)
                + params.get(DeltaThread.STATE_OFFSET)
                + head * dk(params) * dv(params);
    }

    /** Accepted nodes of the last round, which the stored state does not hold yet. */
    public static int accepted(IntArray metadata, int sequence) {
        return field(metadata, sequence, BatchMetadata.PENDING_COUNT);
    }

    /** Where one of them starts in the log, counted from the root. */
    public static int acceptedAt(IntArray params, IntArray metadata, int sequence, int index) {
        return DeltaThread.logged(params, metadata.get(field(metadata, sequence, BatchMetadata.PENDING_AT) + index));
    }

    /** Where a row of this round starts in the log. */
    public static int logAt(IntArray params, IntArray metadata, int row) {
        return DeltaThread.logged(params, KernelParams.row(params, metadata, row, BatchMetadata.STORE));
    }

    private static int field(IntArray metadata, int sequence, int field) {
        int live = sequence < metadata.get(BatchMetadata.SEQUENCES) ? 1 : 0;
        return live * KernelParams.sequence(metadata, sequence, field);
    }
}
