package io.github.treewy.core.internal.cpu.matmul.panama;

import io.github.treewy.core.internal.cpu.Machine;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Lanes;
import io.github.treewy.core.internal.cpu.matmul.panama.format.Format;
import io.github.treewy.core.internal.cpu.memory.Memory;
import io.github.treewy.core.internal.cpu.vector.panama.Floats;
import io.github.treewy.core.internal.cpu.vector.panama.Simd;

/** The product for many rows: a small panel of the weight is decoded into the cache, and tiles run over it. */
final class PanelProduct {
    /** Up to here a low panel stays in the nearest cache. Past it, a tall one uses each activation more often. */
    private static final int FEW_GROUPS = 8;

    private static final long FACTOR_BYTES = 2 * Format.SCALE_BYTES;
    private static final long PANEL_BYTES = (long) Tile.MAX_HEIGHT * Decoder.PITCH;

    private final Layout layout;

    private final long threadBytes;
    private final long scratch;

    PanelProduct(Layout layout, int maxRows, Machine machine) {
        this.layout = layout;

        threadBytes = FACTOR_BYTES + PANEL_BYTES + (long) groups(maxRows) * Tile.SUMS_PITCH;
        scratch = machine.scratch("matmul panels", machine.threads() * threadBytes);
    }

    static int groups(int rows) {
        return Math.ceilDiv(rows, Tile.GROUP_ROWS);
    }

    long preparedBytes(int rows) {
        return (long) Math.ceilDiv(layout.depth(), Decoder.DEPTH) * groups(rows) * Tile.IN_PITCH;
    }

    /** Lays one group out for {@link Tile}, a panel's columns at a time. Rows past the batch repeat its last. */
    void prepare(long in, int rows, int group, long prepared) {
        for (int at = 0; at < layout.depth(); at += Lanes.STEP) {
            long to = activations(prepared, groups(rows), group, at);
            for (int row = 0; row < Tile.GROUP_ROWS; row++) {
                long from = in + Math.min(group * Tile.GROUP_ROWS + row, rows - 1) * layout.inStride();
                layout.arrangeStep(
                        from + (long) at * Float.BYTES,
                        to + 2L * row * Float.BYTES,
                        Lanes.COUNT / 2 * Simd.VECTOR_BYTES,
                        Simd.VECTOR_BYTES);
            }
        }
    }

    private static long activations(long prepared, int groups, int group, int column) {
        return prepared
                + ((long) (column / Decoder.DEPTH) * groups + group) * Tile.IN_PITCH
                + (long) (column % Decoder.DEPTH / 2) * Simd.VECTOR_BYTES;
    }

    void multiply(long weight, int count, long prepared, int rows, long out, long outStride, int keep, int thread) {
        int groups = groups(rows);
        int height = groups <= FEW_GROUPS ? Tile.HEIGHT : Tile.MAX_HEIGHT;
        long factors = scratch + thread * threadBytes;
        long sums = factors + FACTOR_BYTES + PANEL_BYTES;
        for (int n = 0; n < count; n += Tile.MAX_HEIGHT) {
            int here = Math.min(Tile.MAX_HEIGHT, count - n);
            Floats.clear(sums, groups * Tile.MAX_HEIGHT * Simd.LANES);
            for (int first = n; first < n + here; first += height) {
                multiplyPanel(
                        weight + first * layout.rowBytes(),
                        Math.min(height, count - first),
                        Math.clamp(count - first - height, 0, height),
                        prepared,
                        groups,
                        factors,
                        sums + (long) (first - n) * Simd.VECTOR_BYTES);
            }
            for (int row = 0; row < rows; row++) {
                long from = sums
                        + (long) (row / Tile.GROUP_ROWS) * Tile.SUMS_PITCH
                        + 2L * (row % Tile.GROUP_ROWS) * Float.BYTES;
                storeRow(from, here, out + row * outStride + (long) n * Float.BYTES, keep);
            }
        }
    }

    /** The tiles share out the reading of the {@code following} rows, which are the next panel. */
    private void multiplyPanel(
            long weight, int count, int following, long prepared, int groups, long factors, long sums) {
        long panel = factors + FACTOR_BYTES;
        long ahead = following == 0 ? weight : weight + count * layout.rowBytes();
        int step = (int) (Math.max(0, following * layout.rowBytes() - Long.BYTES) / passes(count, groups));
        Decoder decoder = layout.decoder();
        for (int column = 0; column < layout.depth(); column += Decoder.DEPTH) {
            int depth = Math.min(Decoder.DEPTH, layout.depth() - column);
            decoder.decode(
                    weight + layout.type().bytes(column),
                    layout.rowBytes(),
                    count,
                    depth / layout.blockValues(),
                    panel,
                    factors);
            for (int group = 0; group < groups; group += width(groups - group)) {
                Tile tile = layout.tile(width(groups - group));
                int height = Tile.height(width(groups - group));
                long in = activations(prepared, groups, group, column);
                for (int n = 0; n < count; n += height) {
                    long to = sums + (long) group * Tile.SUMS_PITCH + (long) n * Simd.VECTOR_BYTES;
                    tile.multiply(panel + (long) n * Decoder.PITCH, depth / Tile.PASS, in, to, ahead, step);
                    ahead += (long) (depth / Tile.PASS) * step;
                }
            }
        }
    }

    /** The passes of all of a panel's tiles. */
    private long passes(int count, int groups) {
        long tiles = 0;
        for (int group = 0; group < groups; group += width(groups - group)) {
            tiles += Math.ceilDiv(count, Tile.height(width(groups - group)));
        }
        return tiles * (layout.depth() / Tile.PASS);
    }

    /** The groups of the next tile. A tile of one group has a load for each multiplication, so none is left alone. */
    private static int width(int groupsLeft) {
        return groupsLeft == Tile.MAX_GROUPS ? groupsLeft : Math.min(groupsLeft, 2);
    }

    private static void storeRow(long sums, int count, long out, int keep) {
        for (int n = 0; n < count; n++) {
            long from = (sums + (long) n * Simd.VECTOR_BYTES) & Memory.ADDRESS_MASK;
            long to = (out + (long) n * Float.BYTES) & Memory.ADDRESS_MASK;
            float old = Float.intBitsToFloat(Memory.MEMORY.get(Memory.INT, to) & keep);
            Memory.set(to, old + (Memory.get(from) + Memory.get(from + Float.BYTES)));
        }
    }
}
