package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;
import uk.ac.manchester.tornado.api.types.arrays.ShortArray;

/** Products with weights that stay in their stored type, and the embedding look-up. */
public final class MatMul {
    public static final int THREADS = 256;
    /** A block multiplies this many weight rows by this many batch rows, decoding each weight once. */
    public static final int TILE = 16;

    public static final int WEIGHTS_AT = KernelParams.OWN;
    public static final int ROW_STRIDE = KernelParams.OWN + 1;
    public static final int COLUMNS = KernelParams.OWN + 2;
    /** The weight rows of this launch, or of each of its experts; and which output column, or token, the first one is. */
    public static final int ROWS = KernelParams.OWN + 3;

    public static final int FIRST_ROW = KernelParams.OWN + 4;
    public static final int OUT_WIDTH = KernelParams.OWN + 5;
    public static final int ACCUMULATE = KernelParams.OWN + 6;
    /** The word of {@code batch} that counts the rows. */
    public static final int COUNT_AT = KernelParams.OWN + 7;
    /** The experts of this launch. With none, the product is dense and {@code batch} is the batch metadata. */
    public static final int EXPERTS = KernelParams.OWN + 8;

    public static final int FIRST_EXPERT = KernelParams.OWN + 9;
    /** Whether an expert's inputs are the batch's own rows, and not yet sorted by expert. */
    public static final int UNSORTED = KernelParams.OWN + 10;

    private static final int LANES = THREADS / TILE;
    private static final int OCTET = WeightBlocks.OCTET;
    private static final int OCTETS = THREADS / OCTET;
    private static final int QUAD = 4;
    /** Inputs are staged as [place in octet][row / 4][octet][row % 4]: a lane's four rows are one conflict-free load. */
    private static final int PLANE = TILE * OCTETS + QUAD;

    private MatMul() {}

    /**
     * A block for each tile of batch rows (x) and of weight rows (y). The 16 lanes of a weight row read neighbouring
     * octets. For experts, {@code batch} is the routing of {@link Experts}, and x is a sorted position.
     */
    public static void matMul(
            KernelContext context,
            IntArray params,
            IntArray batch,
            IntArray metadata,
            FloatArray floats,
            ShortArray words,
            FloatArray in,
            FloatArray out,
            int type) {
        LaunchCount.add(context, params, metadata);
        int thread = context.localIdx;
        int tile = context.groupIdx;
        int weightRow = context.groupIdy * TILE + thread / LANES;
        int lane = thread & (LANES - 1);
        float[] staged = context.allocateFloatLocalArray(OCTET * PLANE);
        float[] weights = new float[OCTET];
        float[] sums = new float[TILE];
        int columns = params.get(COLUMNS);
        int rows = params.get(ROWS);
        int unsorted = params.get(UNSORTED);

        int first = tile * TILE;
        int count = Math.min(TILE, batch.get(params.get(COUNT_AT)) - first);
        int expert = 0;
        if (params.get(EXPERTS) > 0) {
            first = tile;
            expert = Experts.field(batch, tile, Experts.EXPERT) - params.get(FIRST_EXPERT);
            int mine =
                    Math.min(batch.get(BatchMetadata.ROWS) - tile, Math.min(expert + 1, params.get(EXPERTS) - expert));
            count = mine > 0 ? Experts.field(batch, tile, Experts.TILE_ROWS) : 0;
        }
        int rowAt = params.get(WEIGHTS_AT) + (expert * rows + Math.min(weightRow, rows - 1)) * params.get(ROW_STRIDE);
        for (int r = 0; r < TILE; r++) {
            sums[r] = 0;
        }

        int end = count > 0 ? columns : 0;
        for (int from = 0; from < end; from += THREADS) {
            int inputs = from + thread < columns ? count : 0;
            for (int r = 0; r < ((count + QUAD - 1) & -QUAD); r++) {
                float value = 0;
                if (r < inputs) {
                    int row = unsorted == 0 ? first + r : Experts.field(batch, first + r, Experts.ROW);
                    value = in.get(row * columns + from + thread);
                }
                staged[(thread & 7) * PLANE + ((r >> 2) * OCTETS + (thread >> 3)) * QUAD + (r & 3)] = value;
            }
            Block.barrier(context);
            int octets = Math.min(OCTETS, (columns - from + OCTET - 1) >> 3);
            for (int octet = lane; octet < octets; octet += LANES) {
                WeightBlocks.decode(type, floats, words, rowAt, (from >> 3) + octet, weights);
                for (int quad = 0; quad < TILE / QUAD; quad++) {
                    if (quad * QUAD < count) {
                        for (int j = 0; j < OCTET; j++) {
                            for (int r = 0; r < QUAD; r++) {
                                sums[quad * QUAD + r] +=
                                        weights[j] * staged[j * PLANE + (quad * OCTETS + octet) * QUAD + r];
                            }
                        }
                    }
                }
            }
            Block.barrier(context);
        }

        for (int r = 0; r < TILE; r++) {
            staged[r * (THREADS + 1) + thread] = sums[r];
        }
        Block.barrier(context);
        // Now a thread stands for one batch row and one weight row, so that stores are coalesced.
        int r = thread / TILE;
        int column = weightRow - r + lane;
        if (Math.min(count - r, rows - column) > 0) {
            int at = (first + r) * params.get(OUT_WIDTH) + params.get(FIRST_ROW) + column;
            float sum = 0;
            for (int i = 0; i < LANES; i++) {
                sum += staged[r * (THREADS + 1) + lane * LANES + ((i + lane) & (LANES - 1))];
            }
            out.set(at, params.get(ACCUMULATE) == 0 ? sum : out.get(at) + sum);
        }
    }

    /** A thread for each octet (x) of each row (y). A token that another launch's rows hold is left alone. */
    public static void embed(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            FloatArray floats,
            ShortArray words,
            FloatArray out,
            int type) {
        LaunchCount.add(context, params, metadata);
        int octet = context.globalIdx;
        int row = context.groupIdy;
        float[] values = new float[OCTET];
        int columns = params.get(COLUMNS);
        int token = KernelParams.row(params, metadata, row, BatchMetadata.TOKEN) - params.get(FIRST_ROW);
        int left = columns - octet * OCTET;
        if (Math.min(
                        Math.min(metadata.get(BatchMetadata.ROWS) - row, left),
                        Math.min(token + 1, params.get(ROWS) - token))
                > 0) {
            WeightBlocks.decode(
                    type, floats, words, params.get(WEIGHTS_AT) + token * params.get(ROW_STRIDE), octet, values);
            for (int j = 0; j < OCTET; j++) {
                if (j < left) {
                    out.set(row * columns + octet * OCTET + j, values[j]);
                }
            }
        }
    }
}
