package io.github.treewy.tornado.internal.kernels;

import static io.github.treewy.tornado.internal.kernels.MatMul.BATCH;
import static io.github.treewy.tornado.internal.kernels.MatMul.BUNCH;
import static io.github.treewy.tornado.internal.kernels.MatMul.EXPERTS;
import static io.github.treewy.tornado.internal.kernels.MatMul.FIRST_EXPERT;
import static io.github.treewy.tornado.internal.kernels.MatMul.LEVELS_AT;
import static io.github.treewy.tornado.internal.kernels.MatMul.SPLIT;
import static io.github.treewy.tornado.internal.kernels.MatMul.THREADS;
import static io.github.treewy.tornado.internal.kernels.MatMul.TILES;
import static io.github.treewy.tornado.internal.kernels.MatMul.WARPS;
import static io.github.treewy.tornado.internal.kernels.MatMul.WEIGHTS_AT;

import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;
import uk.ac.manchester.tornado.api.types.arrays.LongArray;

/** The body of the kernels of {@link MatMul}. */
final class TileProduct {
    private TileProduct() {}

    /** One method, because no other can use its local arrays. With one row, {@code floats} is not yet prepared. */
    static void multiply(
            KernelContext context,
            IntArray params,
            IntArray batch,
            IntArray metadata,
            FloatArray vectors,
            LongArray weights,
            LongArray words,
            FloatArray floats,
            FloatArray gate,
            FloatArray a,
            FloatArray b,
            FloatArray c,
            FloatArray d,
            int format,
            int mode,
            int rows,
            boolean integers) {
        SlabFormat layout = new SlabFormat(format);
        int cuda = Math.min(mode, 1);
        int wordItems = Operand.words(mode);
        int floatItems = Operand.floats(mode);
        int factorItems = layout.fields == 1 ? 1 : 4;
        int ownRuns = rows == 1 ? Operand.PIECE / Slab.RUN : 0;
        // The lanes of a warp that leave sums: with shuffles, one for each pair of rows.
        int leaving = cuda == 1 ? Slab.PAIRS : Slab.LANES;
        long[] ownWords = context.allocateLongLocalArray(Math.max(1, ownRuns * wordItems));
        float[] ownFloats = context.allocateFloatLocalArray(Math.max(1, ownRuns * floatItems));
        float[] partial = context.allocateFloatLocalArray(rows * WARPS * 2 * leaving);
        float[] sums = new float[2 * BATCH];
        int[] levels = new int[Slab.LEVELS];
        long[] fetched = new long[Slab.CODE_WORDS];
        long[] fields = new long[Slab.FIELD_WORDS];
        int[] codes = new int[2 * Slab.QUADS];
        float[] factors = new float[Slab.FACTORS];
        float[] decoded = new float[8];
        long[] x = new long[Slab.QUADS];
        float[] items = new float[4];
        float[] values = new float[4 * Operand.PASSES];
        float[] peaks = new float[Operand.PASSES];
        float[] squares = new float[Operand.PASSES];

        int thread = context.localIdx;
        int lane = thread & 31;
        int warp = thread >> 5;
        int columns = params.get(Operand.COLUMNS);
        int tiles = params.get(TILES);
        int split = params.get(SPLIT);
        int firstTile = context.groupIdy * (WARPS >> split);
        int tile = firstTile + (warp >> split);
        int slabs = Operand.slabs(columns);
        int tileAt = params.get(WEIGHTS_AT) + tile * slabs * layout.words;
        int firstRow = rows == 1 ? 0 : context.groupIdx * rows;
        int count = Math.min(rows, batch.get(params.get(Operand.COUNT_AT)) - firstRow);
        LaunchCount.add(context, params, metadata);
        if (rows > 1) {
            if (params.get(EXPERTS) > 0) {
                firstRow = context.groupIdx;
                int expert = Experts.field(batch, firstRow, Experts.EXPERT) - params.get(FIRST_EXPERT);
                int mine = Math.min(
                        batch.get(BatchMetadata.ROWS) - firstRow, Math.min(expert + 1, params.get(EXPERTS) - expert));
                count = mine > 0 ? Experts.field(batch, firstRow, Experts.TILE_ROWS) : 0;
                tileAt += expert * tiles * slabs * layout.words;
            }
        }
        int start = warp & ((1 << split) - 1);
        int end = Math.min(count, tiles - tile) > 0 ? slabs : 0;
        if (rows == 1) {
            Operand.load(context, params, vectors, floats, gate, 0, columns, values, peaks, squares);
        }
        if (integers) {
            if (start < end) {
                Slab.fetchCodes(layout, weights, tileAt + start * layout.words, lane, fetched);
                Slab.fetchFields(layout, weights, tileAt + start * layout.words, lane, fields);
            }
        }
        Slab.fetchLevels(layout, params, LEVELS_AT, levels);

        // This condition is compiled away, so the barriers stand in no branch.
        if (rows == 1) {
            Operand.share(context, params, vectors, mode, columns, peaks, squares);
            for (int pass = 0; pass < Operand.PASSES; pass++) {
                int quad = pass * THREADS + thread;
                if (quad < Operand.quads(columns)) {
                    long word = Operand.round(
                            context, params, mode, layout.fields - 1, values, pass, peaks[pass], squares[pass], items);
                    if (Operand.storesWord(mode, quad)) {
                        ownWords[Operand.wordAt(mode, quad >> 6, quad)] = word;
                    }
                    if (Operand.storesFloats(mode, quad)) {
                        for (int i = 0; i < (mode < Operand.INT8 ? 4 : factorItems); i++) {
                            ownFloats[Operand.floatAt(mode, quad >> 6, quad, i)] = items[i];
                        }
                    }
                }
            }
            Block.barrier(context);
        }

        for (int i = 0; i < 2 * rows; i++) {
            sums[i] = 0;
        }
        int capacity = rows == 1 ? 1 : params.get(Operand.CAPACITY);
        int bunch = Math.min(rows, BUNCH);
        for (int slab = start; slab < end; slab += 1 << split) {
            int slabAt = tileAt + slab * layout.words;
            int wordsAt = Slab.base(Operand.wordAt(mode, slab * capacity + firstRow, 2 * (lane & -4)));
            int floatsAt = Slab.base(Operand.floatAt(mode, slab * capacity + firstRow, 2 * (lane & -4), 0));
            if (integers) {
                Slab.factors(layout, cuda, fields, lane, factors);
                for (int i = 0; i < 2 * Slab.QUADS; i++) {
                    codes[i] = Slab.quad(layout, fetched, levels, i >> 3, i & 7);
                }
                if (slab + (1 << split) < end) {
                    Slab.fetchCodes(layout, weights, slabAt + (layout.words << split), lane, fetched);
                    Slab.fetchFields(layout, weights, slabAt + (layout.words << split), lane, fields);
                }
                for (int first = 0; first < rows; first += bunch) {
                    if (first < count) {
                        for (int j = 0; j < bunch; j++) {
                            int r = first + j;
                            for (int i = 0; i < wordItems; i++) {
                                int at = wordsAt + (r * wordItems + i) * Slab.RUNS;
                                x[i] = rows == 1 ? ownWords[at] : words.get(Slab.PAD / Long.BYTES + at);
                            }
                            for (int i = 0; i < factorItems; i++) {
                                int at = floatsAt + (r * floatItems + i) * Slab.RUNS;
                                items[i] = rows == 1 ? ownFloats[at] : floats.get(Slab.PAD / Float.BYTES + at);
                            }
                            sums[2 * r] = Dots.add(layout, mode, codes, factors, 0, x, items, sums[2 * r]);
                            sums[2 * r + 1] = Dots.add(layout, mode, codes, factors, 1, x, items, sums[2 * r + 1]);
                        }
                    }
                }
            }
            if (!integers) {
                Slab.fetchFields(layout, weights, slabAt, lane, fields);
                Slab.factors(layout, cuda, fields, lane, factors);
                for (int quad = 0; quad < Slab.QUADS; quad++) {
                    Slab.decode(layout, cuda, weights, Slab.base(slabAt + lane), levels, factors, quad, decoded);
                    for (int first = 0; first < rows; first += bunch) {
                        if (first < count) {
                            for (int j = 0; j < bunch; j++) {
                                int r = first + j;
                                for (int i = 0; i < 4; i++) {
                                    int at = floatsAt + (r * floatItems + 4 * quad) * Slab.RUNS + i;
                                    float value = rows == 1 ? ownFloats[at] : floats.get(Slab.PAD / Float.BYTES + at);
                                    sums[2 * r] += decoded[i] * value;
                                    sums[2 * r + 1] += decoded[4 + i] * value;
                                }
                            }
                        }
                    }
                }
            }
        }

        for (int first = 0; first < rows; first += bunch) {
            if (first < count) {
                for (int j = 0; j < 2 * bunch; j++) {
                    float sum = cuda == 1 ? sumOfRuns(context, sums[2 * first + j]) : sums[2 * first + j];
                    if (lane < leaving) {
                        partial[(((first + (j >> 1)) * WARPS + warp) * leaving + lane) * 2 + (j & 1)] = sum;
                    }
                }
            }
        }
        Block.barrier(context);
        // Now a thread stands for one weight row, so that stores are coalesced.
        int own = thread & ((WARPS * Slab.ROWS >> split) - 1);
        int terms = (leaving / Slab.PAIRS) << split;
        for (int r = thread >> (6 - split); r < count; r += 4 << split) {
            int from = r * WARPS * 2 * leaving + (own >> 3) * terms * Slab.ROWS + (own & 7);
            float sum = 0;
            for (int i = 0; i < terms; i++) {
                sum += partial[from + i * Slab.ROWS];
            }
            Segments.store(params, vectors, a, b, c, d, firstRow + r, firstTile * Slab.ROWS + own, sum);
        }
    }

    /** In each of a warp's first four lanes, the sum over the lanes of its pair. */
    private static float sumOfRuns(KernelContext context, float value) {
        float sum = value + context.simdShuffleDown(value, 16);
        sum += context.simdShuffleDown(sum, 8);
        return sum + context.simdShuffleDown(sum, 4);
    }
}
