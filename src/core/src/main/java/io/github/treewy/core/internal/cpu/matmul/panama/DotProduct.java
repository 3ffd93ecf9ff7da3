package io.github.treewy.core.internal.cpu.matmul.panama;

import io.github.treewy.core.internal.cpu.Machine;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Lanes;
import io.github.treewy.core.internal.cpu.matmul.panama.format.Format;
import io.github.treewy.core.internal.cpu.memory.Memory;
import io.github.treewy.core.internal.cpu.vector.panama.Prefetch;
import io.github.treewy.core.internal.spi.WeightType;

/** The product for a few rows, where decoding is most of the work and its results never leave the registers. */
final class DotProduct {
    /** With more rows than a kernel takes, this much of the weight stays in the cache for a second pass. */
    private static final int PASS_BYTES = 1 << 17;

    /** Activations larger than this would leave the nearest cache, so a few weight rows take them a slab at a time. */
    private static final int SLAB_BYTES = 32 << 10;

    private static final int SLAB_ROWS = 24;

    private static final int SCALE_BYTES = 16 * Format.SCALE_BYTES;

    private final Layout layout;
    private final int runs;
    private final long scales;

    DotProduct(Layout layout, Machine machine) {
        this.layout = layout;
        runs = layout.format().runs();
        scales = machine.scratch("matmul scales", (long) machine.threads() * SCALE_BYTES);
    }

    /** Past this, panels are quicker. They read one stream, so a product that reads several holds out longer. */
    static int maxRows(WeightType type) {
        return DotsWriter.streams(type, Dots.MAX_ROWS) > 1 ? 3 * Dots.MAX_ROWS : 2 * Dots.MAX_ROWS - 1;
    }

    /** Rounded up to whole cache lines. */
    long preparedBytes(int rows) {
        return (layout.blocks() * blockPitch(rows) + 63) & -64;
    }

    private long blockPitch(int rows) {
        return (long) (layout.blockValues() + runs) * rows * Float.BYTES;
    }

    void prepare(long in, int rows, long prepared) {
        for (int row = 0; row < rows; row += Dots.MAX_ROWS) {
            preparePass(
                    in + row * layout.inStride(), Math.min(Dots.MAX_ROWS, rows - row), prepared + preparedBytes(row));
        }
    }

    /**
     * Lays activations out in the order that {@link Dots} reads them. Each block has its parts and then the negated sums
     * of its runs, as vectors in which the rows take turns.
     */
    private void preparePass(long in, int rows, long prepared) {
        long pitch = (long) rows * Lanes.STEP;
        for (int row = 0; row < rows; row++) {
            for (int block = 0; block < layout.blocks(); block++) {
                long from = in + row * layout.inStride() + (long) block * layout.blockValues() * Float.BYTES;
                prepareBlock(from, prepared + block * blockPitch(rows) + (long) row * Lanes.STEP, pitch);
            }
        }
    }

    private void prepareBlock(long from, long to, long pitch) {
        for (int at = 0; at < layout.blockValues(); at += Lanes.STEP) {
            layout.arrangeStep(
                    from + (long) at * Float.BYTES, to + at / Lanes.COUNT * pitch, (int) pitch, 2 * Float.BYTES);
        }
        long sums = to + layout.blockValues() / Lanes.COUNT * pitch;
        for (int run = 0; run < runs; run++) {
            int length = layout.blockValues() / runs;
            long slot = sums + run / Lanes.COUNT * pitch + (long) (run % Lanes.COUNT) * Float.BYTES;
            Memory.set(slot, -sum(from + (long) run * length * Float.BYTES, length));
        }
    }

    private static float sum(long from, int length) {
        float sum = 0;
        for (long at = from; at < from + (long) length * Float.BYTES; at += 16) {
            long four = at & Memory.ADDRESS_MASK;
            sum += (Memory.get(four) + Memory.get(four + 4)) + (Memory.get(four + 8) + Memory.get(four + 12));
        }
        return sum;
    }

    void multiply(long weight, int count, long prepared, int rows, long out, long outStride, int keep, int thread) {
        int height = rows <= Dots.MAX_ROWS
                ? count
                : (int) Math.ceilDiv(PASS_BYTES, Tile.HEIGHT * layout.rowBytes()) * Tile.HEIGHT;
        for (int n = 0; n < count; n += height) {
            for (int row = 0; row < rows; row += Dots.MAX_ROWS) {
                long to = out + row * outStride + (long) n * Float.BYTES;
                pass(
                        weight + n * layout.rowBytes(),
                        Math.min(height, count - n),
                        prepared + preparedBytes(row),
                        Math.min(Dots.MAX_ROWS, rows - row),
                        to,
                        outStride,
                        keep,
                        thread);
            }
        }
    }

    private void pass(long weight, int count, long prepared, int rows, long out, long outStride, int keep, int thread) {
        Dots dots = layout.dots(rows);
        long scratch = scales + (long) thread * SCALE_BYTES;
        long rowBytes = layout.rowBytes();
        long blockBytes = layout.type().bytes(layout.blockValues());
        int slab = Math.ceilDiv(layout.blocks(), (int) Math.ceilDiv(preparedBytes(rows), SLAB_BYTES));
        int streams = DotsWriter.streams(layout.type(), rows);
        int each = count / streams;
        boolean inSlabs = slab < layout.blocks();
        int height = inSlabs ? SLAB_ROWS : each;
        // The rows that fill no set of streams come last, with all streams on the same row.
        for (int n = 0; n < count; ) {
            int gap = n < each ? each : 0;
            int here = gap == 0 ? count - n : Math.min(height, each - n);
            // Slabs skip through the weight, which the processor would not fetch ahead.
            for (int stream = 0; inSlabs && gap > 0 && stream < streams; stream++) {
                Prefetch.read(weight + (n + (long) stream * gap) * rowBytes, here * rowBytes);
            }
            for (int block = 0; block < layout.blocks(); block += slab) {
                dots.multiply(
                        weight + n * rowBytes + block * blockBytes,
                        rowBytes,
                        here,
                        gap,
                        Math.min(slab, layout.blocks() - block),
                        prepared + block * blockPitch(rows),
                        out + (long) n * Float.BYTES,
                        outStride,
                        block == 0 ? keep : -1,
                        scratch);
            }
            n = n + here == each ? each * streams : n + here;
        }
    }
}
