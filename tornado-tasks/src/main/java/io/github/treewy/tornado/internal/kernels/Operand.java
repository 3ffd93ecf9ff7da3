package io.github.treewy.tornado.internal.kernels;

import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.math.TornadoMath;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;
import uk.ac.manchester.tornado.api.types.arrays.LongArray;

/**
 * The activations of a product: a row, perhaps normed and gated, then rounded in runs of 32 and laid out for the lanes
 * of a {@link Slab}. As floats, a row's part for one slab is {@code [quad][run][4]}. As integers it is {@code
 * [pair of words][run][2]}, with {@code [item][run]} in floats beside it.
 */
public final class Operand {
    // How a product multiplies. From INT8 on, by dp4a.
    public static final int PORTABLE_FLOATS = 0;
    public static final int CUDA_FLOATS = 1;
    /** A word has two quads. */
    public static final int INT8 = 2;
    /** A word has a quad's low bytes, then its high bytes, both signed. */
    public static final int INT16 = 3;

    /** It leaves the high byte room for what the signed low byte borrows. */
    public static final int LARGEST_INT16 = Short.MAX_VALUE - 0xff;

    public static final int THREADS = 256;
    /** The columns that one block prepares. */
    public static final int PIECE = 4096;
    /** The columns of a warp, a quad for each lane. A head that is normed alone is a power of two of these. */
    public static final int STRETCH = 128;

    public static final int COLUMNS = KernelParams.OWN;
    /** The word of {@code batch} that counts the rows. Reading it first brings in the sector of the fields below. */
    public static final int COUNT_AT = KernelParams.OWN + 2;
    /** The rows of prepared activations from one slab to the next. */
    public static final int CAPACITY = KernelParams.OWN + 1;
    /** The values that share a mean square, or 0 for no norm. */
    public static final int HEAD = KernelParams.OWN + 3;
    /** Turns a column into its place among the norm's weights, which without a norm are a stretch of ones. */
    public static final int HEAD_MASK = KernelParams.OWN + 4;

    public static final int NORM_AT = KernelParams.OWN + 5;
    /** The bits of a float. */
    public static final int EPS = KernelParams.OWN + 6;
    /** Whether to multiply by {@code SiLU(gate)}. */
    public static final int GATED = KernelParams.OWN + 7;
    /** The integer that a run's largest magnitude becomes, or 0 for no rounding. */
    public static final int LARGEST = KernelParams.OWN + 8;
    /** Whether a row is a sorted position of {@link Experts}, whose input is one of the batch's own rows. */
    public static final int UNSORTED = KernelParams.OWN + 9;

    static final int NEXT = KernelParams.OWN + 10;

    // The items beside integers. Sums are of the values as they were rounded.
    static final int SCALE = 0;
    static final int SUM = 1;
    static final int HALF_SUMS = 2;

    /** A block takes a piece in so many passes. */
    static final int PASSES = PIECE / (4 * THREADS);

    /** Adding it leaves no fraction bits, so the addition rounds to the nearest even integer. */
    private static final float ROUNDER = 0x1.8p23f;

    private Operand() {}

    /** The 64-bit items of a run. */
    public static int words(int mode) {
        return 4 * Math.max(mode - CUDA_FLOATS, 0);
    }

    /** The float items of a run. */
    public static int floats(int mode) {
        return mode >= INT8 ? 4 : Slab.RUN;
    }

    /** A block for each piece (x) of each row (y). */
    public static void prepare(
            KernelContext context,
            IntArray params,
            IntArray batch,
            IntArray metadata,
            FloatArray vectors,
            FloatArray in,
            FloatArray gate,
            LongArray words,
            FloatArray floats,
            int mode) {
        int thread = context.localIdx;
        int row = context.groupIdy;
        int first = context.groupIdx * PIECE;
        float[] values = new float[4 * PASSES];
        float[] weights = new float[4];
        float[] peaks = new float[PASSES];
        float[] squares = new float[PASSES];
        float[] items = new float[4];
        int columns = params.get(COLUMNS);
        int capacity = params.get(CAPACITY);
        int unsorted = params.get(UNSORTED);
        int count = batch.get(params.get(COUNT_AT));
        LaunchCount.add(context, params, metadata);
        int length = Math.min(PIECE, columns - first);
        int source = unsorted == 0 ? row : Math.min(count - row, 1) > 0 ? Experts.field(batch, row, Experts.ROW) : 0;
        // Rows past the batch are read, so that no load waits for the count, but not written.
        fetch(context, params, vectors, in, source * columns + first, length, values, weights);
        weigh(context, params, vectors, gate, source * columns + first, length, values, weights, peaks, squares);
        share(context, params, mode, length, peaks, squares);
        int quads = row < count ? quads(length) : 0;
        for (int pass = 0; pass < PASSES; pass++) {
            int quad = pass * THREADS + thread;
            if (quad < quads) {
                long word = round(context, params, mode, 1, values, pass, peaks[pass], squares[pass], items);
                int part = ((first >> 8) + (quad >> 6)) * capacity + row;
                if (storesWord(mode, quad)) {
                    words.set(Slab.PAD / Long.BYTES + wordAt(mode, part, quad), word);
                }
                if (storesFloats(mode, quad)) {
                    for (int i = 0; i < 4; i++) {
                        floats.set(Slab.PAD / Float.BYTES + floatAt(mode, part, quad, i), items[i]);
                    }
                }
            }
        }
    }

    static int slabs(int columns) {
        return (columns + Slab.COLUMNS - 1) >> 8;
    }

    /** The quads of the whole slabs that cover so many columns. */
    static int quads(int columns) {
        return slabs(columns) << 6;
    }

    /**
     * Starts to load a quad for each pass, and the norm's weights for the first. The arrays must be long enough for whole slabs.
     */
    static void fetch(
            KernelContext context,
            IntArray params,
            FloatArray vectors,
            FloatArray in,
            int from,
            int length,
            float[] values,
            float[] weights) {
        int mask = params.get(HEAD_MASK);
        int normAt = params.get(NORM_AT);

        for (int pass = 0; pass < PASSES; pass++) {
            int column = 4 * (pass * THREADS + context.localIdx);
            if (column < 4 * quads(length)) {
                Loads.floats(in, from + column, values, 4 * pass);
                if (pass == 0) {
                    Loads.floats(vectors, normAt + (column & mask), weights, 0);
                }
            }
        }
    }

    /** Gates and weighs each quad, and finds its largest magnitude and the sum of its squares as it was read. */
    static void weigh(
            KernelContext context,
            IntArray params,
            FloatArray vectors,
            FloatArray gate,
            int from,
            int length,
            float[] values,
            float[] weights,
            float[] peaks,
            float[] squares) {
        float[] gates = new float[4];
        int mask = params.get(HEAD_MASK);
        int normAt = params.get(NORM_AT);
        int gated = params.get(GATED);
        for (int pass = 0; pass < PASSES; pass++) {
            int column = 4 * (pass * THREADS + context.localIdx);
            if (column < 4 * quads(length)) {
                if (pass > 0) {
                    Loads.floats(vectors, normAt + (column & mask), weights, 0);
                }
                if (gated != 0) {
                    Loads.floats(gate, from + column, gates, 0);
                    for (int i = 0; i < 4; i++) {
                        weights[i] *= RowKernels.silu(gates[i]);
                    }
                }
                if (column + 4 > length) {
                    for (int i = 0; i < 4; i++) {
                        float value = values[4 * pass + i];
                        float weight = weights[i];
                        values[4 * pass + i] = column + i < length ? value : 0;
                        weights[i] = column + i < length ? weight : 0;
                    }
                }
                float square = 0;
                float peak = Float.MIN_NORMAL * 0x1p16f;
                float sum = 0;
                for (int i = 0; i < 4; i++) {
                    square += values[4 * pass + i] * values[4 * pass + i];
                    values[4 * pass + i] *= weights[i];
                    peak = TornadoMath.max(peak, TornadoMath.abs(values[4 * pass + i]));
                    sum += values[4 * pass + i];
                }
                squares[pass] = square;
                // A maximum passes over a NaN, so the sum carries it.
                peaks[pass] = peak + sum * 0;
            }
        }
    }

    /** Turns the peaks of quads into those of their runs, and their squares into the factors of their heads' norms. */
    static void share(KernelContext context, IntArray params, int mode, int length, float[] peaks, float[] squares) {
        float[] quadPeaks = context.allocateFloatLocalArray(PIECE / 4);
        float[] quadSquares = context.allocateFloatLocalArray(mode == PORTABLE_FLOATS ? PIECE / 4 : 1);
        float[] stretches = context.allocateFloatLocalArray(PIECE / STRETCH);
        int thread = context.localIdx;
        int quads = quads(length);
        int head = params.get(HEAD);
        int mask = params.get(HEAD_MASK);
        int eps = params.get(EPS);
        float factor = 1;
        for (int pass = 0; pass < PASSES; pass++) {
            int quad = pass * THREADS + thread;
            if (quad < quads) {
                quadPeaks[quad] = peaks[pass];
                if (mode == PORTABLE_FLOATS) {
                    quadSquares[quad] = squares[pass];
                }
                if (Math.min(mode, head) > 0) {
                    float sum = context.simdSum(squares[pass]);
                    if ((thread & 31) == 0) {
                        stretches[quad >> 5] = sum;
                    }
                }
            }
        }
        Block.barrier(context);
        // This condition is compiled away, so the barrier stands in no branch.
        if (mode == PORTABLE_FLOATS) {
            if (thread < quads >> 5) {
                float sum = 0;
                for (int i = 0; i < 32; i++) {
                    sum += quadSquares[32 * thread + ((i + thread) & 31)];
                }
                stretches[thread] = sum;
            }
            Block.barrier(context);
        }
        for (int pass = 0; pass < PASSES; pass++) {
            int quad = pass * THREADS + thread;
            if (quad < quads) {
                float peak = 0;
                float spoilt = 0;
                for (int i = 0; i < Slab.QUADS; i++) {
                    float other = quadPeaks[(quad & -Slab.QUADS) + i];
                    peak = TornadoMath.max(peak, other);
                    spoilt += other * 0;
                }
                peaks[pass] = peak + spoilt;
                // A head that is the whole row has one factor.
                if (head * Math.min(pass == 0 ? 1 : mask + 1, 1) != 0) {
                    int first = (quad >> 5) & ~(mask >> 7);
                    float sum = 0;
                    for (int i = 0; i < (head + STRETCH - 1) >> 7; i++) {
                        sum += stretches[first + i];
                    }
                    factor = 1
                            / TornadoMath.sqrt(sum / head + FloatCodes.decode(SlabFormat.F32, eps, Math.min(mode, 1)));
                }
                squares[pass] = factor;
            }
        }
    }

    /** Rounds a pass's quad, for a whole warp: fills the four floats that it may store, and returns its word. */
    static long round(
            KernelContext context,
            IntArray params,
            int mode,
            int sums,
            float[] values,
            int pass,
            float peak,
            float factor,
            float[] items) {
        float largest = mode == INT16 ? LARGEST_INT16 : mode == INT8 ? Byte.MAX_VALUE : params.get(LARGEST);
        float up = largest > 0 ? largest / peak : 1;
        float rounder = largest > 0 ? ROUNDER : 0;
        float scale = largest > 0 ? peak * (1 / largest) * factor : factor;
        int low = 0;
        int high = 0;
        float sum = 0;
        for (int i = 0; i < 4; i++) {
            float rounded = values[4 * pass + i] * up + rounder - rounder;
            items[i] = rounded * scale;
            sum += rounded;
            low |= ((int) rounded & 0xff) << (8 * i);
            int other = mode == INT8 ? (int) context.simdShuffleDown(rounded, 1) : ((int) rounded + 0x80) >> 8;
            high |= (other & 0xff) << (8 * i);
        }
        if (mode >= INT8) {
            float second = 0;
            if (sums == 1) {
                sum += context.simdShuffleDown(sum, 1);
                sum += context.simdShuffleDown(sum, 2);
                second = context.simdShuffleDown(sum, 4);
            }
            items[SCALE] = scale;
            items[SUM] = (sum + second) * scale;
            items[HALF_SUMS] = sum * scale;
            items[HALF_SUMS + 1] = second * scale;
        }
        return (low & 0xffffffffL) | ((long) high << 32);
    }

    static boolean storesWord(int mode, int quad) {
        return (mode == INT16 ? 0 : mode == INT8 ? quad & 1 : 1) == 0;
    }

    static boolean storesFloats(int mode, int quad) {
        return (mode >= INT8 ? quad & 7 : 0) == 0;
    }

    /** Where a quad's word lies; {@code part} counts the rows of all slabs. */
    static int wordAt(int mode, int part, int quad) {
        int word = (quad & 7) >> (mode == INT8 ? 1 : 0);
        return (part * words(mode) + (word & -2)) * Slab.RUNS + 2 * ((quad >> 3) & 7) + (word & 1);
    }

    static int floatAt(int mode, int part, int quad, int i) {
        int run = (quad >> 3) & 7;
        return part * floats(mode) * Slab.RUNS
                + (mode >= INT8 ? i * Slab.RUNS + run : 4 * ((quad & 7) * Slab.RUNS + run) + i);
    }
}
