package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.math.TornadoMath;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/**
 * Groups the (row, expert) pairs of a batch by expert, so that {@link MatMul} reads an expert's weights once for up to 16
 * rows, and adds up what the experts return.
 *
 * <p>The routing has the number of pairs where a batch metadata has its rows, then from {@link #HEADER} an entry for each
 * position in the order by expert.
 */
public final class Experts {
    public static final int HEADER = BatchMetadata.ROWS + 1;
    public static final int ENTRY_WORDS = 4;

    static final int EXPERT = 0;
    static final int ROW = 1;
    /** The rows of the tile that starts at this position, or 0 if none does. */
    static final int TILE_ROWS = 2;
    /** Where the pair with the entry's index went. */
    private static final int POSITION = 3;

    public static final int ACTIVE = KernelParams.OWN;
    public static final int WIDTH = KernelParams.OWN + 1;
    public static final int RENORMALISE = KernelParams.OWN + 2;

    /** The experts that this rank holds. The others' results are never written. */
    public static final int FIRST_HELD = KernelParams.OWN + 3;

    public static final int HELD = KernelParams.OWN + 4;

    private Experts() {}

    /** A thread for each pair, which counts the pairs that come before it. */
    public static void groupByExpert(
            KernelContext context, IntArray params, IntArray metadata, IntArray chosen, IntArray routing) {
        LaunchCount.add(context, params, metadata);
        int pair = context.globalIdx;
        int active = params.get(ACTIVE);
        int pairs = metadata.get(BatchMetadata.ROWS) * active;
        if (pair == 0) {
            routing.set(BatchMetadata.ROWS, pairs);
        }
        if (pair < pairs) {
            // Scores with a NaN give -1, and a NaN probability that spoils the row whichever expert it gets.
            int expert = Math.max(chosen.get(pair), 0);
            int lower = 0;
            int before = 0;
            int same = 0;
            for (int i = 0; i < pairs; i++) {
                int other = Math.max(chosen.get(i), 0);
                int equal = other == expert ? 1 : 0;
                lower += other < expert ? 1 : 0;
                before += i < pair ? equal : 0;
                same += equal;
            }
            int at = HEADER + (lower + before) * ENTRY_WORDS;
            routing.set(at + EXPERT, expert);
            routing.set(at + ROW, pair / active);
            routing.set(at + TILE_ROWS, before % MatMul.BATCH == 0 ? Math.min(MatMul.BATCH, same - before) : 0);
            routing.set(HEADER + pair * ENTRY_WORDS + POSITION, lower + before);
        }
    }

    /** A thread for each column (x) of each row (y). */
    public static void addExperts(
            KernelContext context,
            IntArray params,
            IntArray metadata,
            IntArray routing,
            FloatArray logProbabilities,
            FloatArray results,
            FloatArray out) {
        LaunchCount.add(context, params, metadata);
        int column = context.globalIdx;
        int row = context.groupIdy;
        int width = params.get(WIDTH);
        int active = params.get(ACTIVE);
        if (Math.min(metadata.get(BatchMetadata.ROWS) - row, width - column) > 0) {
            float sum = 0;
            float mass = 0;
            for (int pair = row * active; pair < (row + 1) * active; pair++) {
                float probability = TornadoMath.exp(logProbabilities.get(pair));
                int position = field(routing, pair, POSITION);
                int held = field(routing, position, EXPERT) - params.get(FIRST_HELD);
                float result = results.get(position * width + column);
                sum += probability * (Math.min(held + 1, params.get(HELD) - held) > 0 ? result : 0);
                mass += probability;
            }
            int at = row * width + column;
            out.set(at, out.get(at) + (params.get(RENORMALISE) == 0 ? sum : sum / mass));
        }
    }

    static int field(IntArray routing, int entry, int field) {
        return routing.get(HEADER + entry * ENTRY_WORDS + field);
    }
}
