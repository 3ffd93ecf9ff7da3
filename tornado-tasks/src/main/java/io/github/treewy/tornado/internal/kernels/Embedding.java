package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;
import uk.ac.manchester.tornado.api.types.arrays.LongArray;

/** The embedding look-up. Its table lies in slabs, so that a tied head shares it. */
public final class Embedding {
    /** The first token of this launch's part of the table, and how many it has. */
    public static final int FIRST_TOKEN = MatMul.NEXT;

    public static final int TOKENS = MatMul.NEXT + 1;
    public static final int WEIGHTS_AT = MatMul.NEXT + 2;

    private Embedding() {}

    /** A thread for each quad (x) of each row (y). A token that another launch's part holds is left alone. */
    public static void embed(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            LongArray weights,
            FloatArray out,
            int format,
            int cuda) {
        LaunchCount.add(context, params, metadata);
        SlabFormat layout = new SlabFormat(format);
        int quad = context.globalIdx;
        int row = context.groupIdy;
        int[] levels = new int[Slab.LEVELS];
        long[] fields = new long[Slab.FIELD_WORDS];
        float[] factors = new float[Slab.FACTORS];
        float[] values = new float[8];
        int columns = params.get(Operand.COLUMNS);
        int token = KernelParams.row(params, metadata, row, BatchMetadata.TOKEN) - params.get(FIRST_TOKEN);
        int left = columns - 4 * quad;
        if (Math.min(
                        Math.min(metadata.get(BatchMetadata.ROWS) - row, left),
                        Math.min(token + 1, params.get(TOKENS) - token))
                > 0) {
            int slab = params.get(WEIGHTS_AT)
                    + ((quad >> 6) * ((params.get(TOKENS) + Slab.ROWS - 1) >> 3) + (token >> 3)) * layout.words;
            int lane = ((quad >> 3) & 7) * Slab.PAIRS + ((token & 7) >> 1);
            Slab.fetchLevels(layout, params, MatMul.LEVELS_AT, levels);
            Slab.fetchFields(layout, weights, slab, lane, fields);
            Slab.factors(layout, cuda, fields, lane, factors);
            Slab.decode(layout, cuda, weights, slab + lane, levels, factors, quad & 7, values);
            for (int i = 0; i < 4; i++) {
                float even = values[i];
                float odd = values[4 + i];
                if (i < left) {
                    out.set(row * columns + 4 * quad + i, (token & 1) == 0 ? even : odd);
                }
            }
        }
    }
}
