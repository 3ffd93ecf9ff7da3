package io.github.treewy.tornado.internal.kernels;

import static io.github.treewy.tornado.internal.kernels.MatMul.BATCH;
import static io.github.treewy.tornado.internal.kernels.MatMul.BLOCKS;
import static io.github.treewy.tornado.internal.kernels.MatMul.BUNCH;
import static io.github.treewy.tornado.internal.kernels.MatMul.EXPERTS;
import static io.github.treewy.tornado.internal.kernels.MatMul.FIRST_EXPERT;
import static io.github.treewy.tornado.internal.kernels.MatMul.LEVELS_AT;
import static io.github.treewy.tornado.internal.kernels.MatMul.SPLIT;
import static io.github.treewy.tornado.internal.kernels.MatMul.THREADS;
import static io.github.treewy.tornado.internal.kernels.MatMul.WARPS;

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
        // The block holds activations in parts, each one row of one slab.
        int parts = rows == 1 ? Operand.PIECE / Slab.COLUMNS : integers ? 64 : 32;
        // The lanes of a warp that leave sums: with shuffles, one for each pair of rows.
        int leaving = cuda == 1 ? Slab.PAIRS : Slab.LANES;
        int[] ownWords = context.allocateIntLocalArray(Math.max(1, 2 * parts * Slab.RUNS * wordItems));
        // At the end it takes the warps' sums.
        float[] ownFloats =
                context.allocateFloatLocalArray(Math.max(parts * Slab.RUNS * floatItems, rows * WARPS * 2 * leaving));

        float[] sums = new float[2 * BATCH];
        int[] levels = new int[Slab.LEVELS];
        long[] fetched = new long[Slab.CODE_WORDS];
        long[] fields = new long[Slab.FIELD_WORDS];
        int[] codes = new int[2 * Slab.QUADS];
        float[] factors = new float[Slab.FACTORS];
        float[] decoded = new float[8];
        long[] staging = new long[8];
        int[] x = new int[2 * Slab.QUADS];
        float[] items = new float[8];
        float[] values = new float[4 * Operand.PASSES];

        float[] peaks = new float[Operand.PASSES];
        float[] squares = new float[Operand.PASSES];

        int thread = context.localIdx;
        int lane = thread & 31;
        int warp = thread >> 5;
        int columns = params.get(Operand.COLUMNS);
        int blocks = params.get(BLOCKS);
        int split = params.get(SPLIT);
        int countAt = params.get(Operand.COUNT_AT);
        int tileRow = (context.groupIdy + (warp >> split) * blocks) * Slab.ROWS;
        int matrix = Segments.of(params, tileRow);
        int segment = Segments.at(matrix, 0);
        LaunchCount.add(context, params, metadata);
        int tile = (tileRow - params.get(segment + Segments.FIRST_ROW)) >> 3;
        int height = params.get(segment + Segments.ROWS);
        int tiles = (height + Slab.ROWS - 1) >> 3;
        int tileAt = params.get(segment + Segments.WEIGHTS_AT) + tile * layout.words;
        int stride = tiles * layout.words;
        int slabs = Operand.slabs(columns);
        int firstRow = rows == 1 ? 0 : context.groupIdx * rows;
        int present = batch.get(countAt);
        // One row is multiplied even if it is no output, so that the weights need not wait for the count.
        int count = rows == 1 ? 1 : Math.min(rows, present - firstRow);
        if (rows > 1) {
            if (params.get(EXPERTS) > 0) {
                firstRow = context.groupIdx;
                int expert = Experts.field(batch, firstRow, Experts.EXPERT) - params.get(FIRST_EXPERT);
                int mine = Math.min(present - firstRow, Math.min(expert + 1, params.get(EXPERTS) - expert));
                count = mine > 0 ? Experts.field(batch, firstRow, Experts.TILE_ROWS) : 0;
                tileAt += expert * slabs * stride;
            }
        }
        int start = warp & ((1 << split) - 1);
        int end = Math.min(count, tiles - tile) > 0 ? slabs : 0;
        if (rows == 1) {
            Operand.fetch(context, params, vectors, floats, 0, columns, values, items);
        }
        if (integers) {
            if (start < end) {
                Loads.words(weights, tileAt + start * stride + lane, Slab.LANES, layout.codeBits, fetched);
                Slab.fetchFields(layout, weights, tileAt + start * stride, lane, fields);
            }
        }
        Slab.fetchLevels(layout, params, LEVELS_AT, levels);

        // This condition is compiled away, so the barriers stand in no branch.
        if (rows == 1) {
            Operand.weigh(context, params, vectors, gate, 0, columns, values, items, peaks, squares);
            Operand.share(context, params, mode, columns, peaks, squares);
            for (int pass = 0; pass < Operand.PASSES; pass++) {
                int quad = pass * THREADS + thread;
                if (quad < Operand.quads(columns)) {
                    long word = Operand.round(
                            context, params, mode, layout.fields - 1, values, pass, peaks[pass], squares[pass], items);
                    if (Operand.storesWord(mode, quad)) {
                        int at = 2 * Operand.wordAt(mode, quad >> 6, quad);
                        ownWords[at] = (int) word;
                        ownWords[at + 1] = (int) (word >> 32);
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
        int capacity = params.get(Operand.CAPACITY);
        int bunch = Math.min(rows, BUNCH);
        // The binary logarithm of the rows that are held, and the slabs that then fit.
        int held = rows == 1 ? 0 : count > 8 ? 4 : count > 4 ? 3 : 2;
        int chunk = parts >> held;
        int slab = start;
        int stop = rows == 1 ? 1 : slabs * Math.min(count, 1);
        for (int from = 0; from < stop; from += chunk) {
            if (rows > 1) {
                int firstPart = from * capacity + firstRow;
                int staged = (Math.min(chunk, slabs - from) << held) * Slab.RUNS;
                for (int first = thread; first < staged * wordItems; first += 8 * THREADS) {
                    for (int i = 0; i < 8; i++) {
                        int at = Math.min(first + i * THREADS, staged * wordItems - 1);
                        staging[i] =
                                words.get(Slab.PAD / Long.BYTES + source(at, wordItems, held, firstPart, capacity));
                    }
                    for (int i = 0; i < 8; i++) {
                        ownWords[2 * (first + i * THREADS)] = (int) staging[i];
                        ownWords[2 * (first + i * THREADS) + 1] = (int) (staging[i] >> 32);
                    }
                }
                int together = integers ? 4 : 8;
                for (int first = thread; first < staged * floatItems; first += together * THREADS) {
                    for (int i = 0; i < together; i++) {
                        int at = Math.min(first + i * THREADS, staged * floatItems - 1);
                        items[i] =
                                floats.get(Slab.PAD / Float.BYTES + source(at, floatItems, held, firstPart, capacity));
                    }
                    for (int i = 0; i < together; i++) {
                        ownFloats[first + i * THREADS] = items[i];
                    }
                }
                Block.barrier(context);
            }
            for (; slab < Math.min(end, from + chunk); slab += 1 << split) {
                int slabAt = tileAt + slab * stride;
                int wordsAt = 2 * Operand.wordAt(mode, (slab - from) << held, 2 * (lane & -4));
                int floatsAt = Operand.floatAt(mode, (slab - from) << held, 2 * (lane & -4), 0);
                if (integers) {
                    Slab.factors(layout, cuda, fields, lane, factors);
                    for (int i = 0; i < 2 * Slab.QUADS; i++) {
                        codes[i] = Slab.quad(layout, fetched, levels, i >> 3, i & 7);
                    }
                    if (slab + (1 << split) < end) {
                        Loads.words(weights, slabAt + (stride << split) + lane, Slab.LANES, layout.codeBits, fetched);
                        Slab.fetchFields(layout, weights, slabAt + (stride << split), lane, fields);
                    }
                    for (int first = 0; first < rows; first += bunch) {
                        if (first < count) {
                            for (int j = 0; j < bunch; j++) {
                                int r = first + j;
                                for (int i = 0; i < 2 * wordItems; i++) {
                                    x[i] = ownWords[wordsAt + (2 * r * wordItems + (i & -4)) * Slab.RUNS + (i & 3)];
                                }
                                for (int i = 0; i < factorItems; i++) {
                                    items[i] = ownFloats[floatsAt + (r * floatItems + i) * Slab.RUNS];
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
                        Slab.decode(layout, cuda, weights, slabAt + lane, levels, factors, quad, decoded);
                        for (int first = 0; first < rows; first += bunch) {
                            if (first < count) {
                                for (int j = 0; j < bunch; j++) {
                                    int r = first + j;
                                    int at = floatsAt + (r * floatItems + 4 * quad) * Slab.RUNS;

                                    for (int i = 0; i < 4; i++) {
                                        float value = ownFloats[at + i];
                                        sums[2 * r] += decoded[i] * value;
                                        sums[2 * r + 1] += decoded[4 + i] * value;
                                    }
                                }
                            }
                        }
                    }
                }
            }

            Block.barrier(context);
        }

        for (int first = 0; first < rows; first += bunch) {
            if (first < count) {
                // The shuffles of a bunch do not wait for each other.
                for (int step = 0; step < 3 * cuda; step++) {
                    for (int j = 0; j < 2 * bunch; j++) {
                        items[j] = context.simdShuffleDown(sums[2 * first + j], 16 >> step);
                    }
                    for (int j = 0; j < 2 * bunch; j++) {
                        sums[2 * first + j] += items[j];
                    }
                }
                if (lane < leaving) {
                    for (int j = 0; j < 2 * bunch; j++) {
                        ownFloats[(((first + (j >> 1)) * WARPS + warp) * leaving + lane) * 2 + (j & 1)] =
                                sums[2 * first + j];
                    }
                }
            }
        }
        Block.barrier(context);
        // Now a lane stands for one row of the tile, and the tile's warps share out the batch rows.
        int row = tile * Slab.ROWS + (lane & 7);
        int stored = Math.min(height - row, 1) * Math.min(Math.max(count, 0), present);
        int terms = (leaving / Slab.PAIRS) << split;
        for (int r = 4 * start + (lane >> 3); r < stored; r += 4 << split) {
            int from = (r * WARPS + warp - start) * 2 * leaving + (lane & 7);
            float sum = 0;
            for (int i = 0; i < terms; i++) {
                sum += ownFloats[from + i * Slab.ROWS];
            }
            Segments.store(params, vectors, a, b, c, d, matrix, firstRow + r, row, sum);
        }
    }

    /** Where an element of the staged parts lies among all the prepared ones. */
    private static int source(int at, int items, int held, int firstPart, int capacity) {
        int part = Math.max(items, 1) * Slab.RUNS;
        int slab = (at >> held) / part;
        return (firstPart + slab * (capacity - (1 << held))) * part + at;
    }
}
