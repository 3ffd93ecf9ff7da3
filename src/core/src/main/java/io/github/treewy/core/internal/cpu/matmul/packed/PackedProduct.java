package io.github.treewy.core.internal.cpu.matmul.packed;

import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

import io.github.treewy.core.Activations;
import io.github.treewy.core.internal.cpu.Machine;
import io.github.treewy.core.internal.cpu.matmul.Product;
import io.github.treewy.core.internal.cpu.x86.InstructionSet;
import io.github.treewy.core.internal.cpu.x86.Processor;
import io.github.treewy.core.internal.spi.Weight;

/** A product in assembled code, on {@link PackedWeights}. Rows go through it in passes of nearly equal size. */
sealed class PackedProduct implements Product permits StreamedWeights.Repacking {
    /** How far ahead of a single pass the weights are asked for. */
    private static final int LOOKAHEAD = 4096;

    /** Several passes take at least this much of the weights in turn, and fetch the next as much meanwhile. */
    private static final int CHUNK_BYTES = 16 << 10;

    private static final int BLOCK = ActivationFormat.BLOCK_COLUMNS;

    private final Routines routines;
    private final ActivationFormat format;
    private final long[] packed;
    private final int columns;
    private final int maxRows;
    private final int passRows;
    private final int tileHeight;
    private final int blocks;
    private final long tileBytes;
    private final int quadBytes;
    private final long rowBytes;
    /** For each thread, the results of a last tile that the weight does not fill. */
    private final long edges;

    PackedProduct(
            Processor processor, Activations activations, Weight example, long[] packed, int maxRows, Machine machine) {
        InstructionSet set = processor.set();
        this.packed = packed;
        this.maxRows = maxRows;
        format = ActivationFormat.of(example.type(), activations, processor);
        routines = Routines.of(set, example.type(), format);
        columns = example.columns();
        passRows = ProductWriter.maxRows(set);
        tileHeight = ProductWriter.tileHeight(set);
        blocks = Math.ceilDiv(columns, routines.weights().blockColumns());
        tileBytes = (long) blocks * routines.weights().blockBytes() * tileHeight;
        quadBytes = ProductWriter.quadBytes(set, routines.weights());
        rowBytes = (long) Math.ceilDiv(columns, BLOCK) * format.recordBytes();
        edges = machine.scratch("matmul edges", 4L * machine.threads() * passRows * tileHeight);
    }

    @Override
    public Object preparationKey() {
        return format;
    }

    /** After the records, each pass has room to pad a last, short block with zeros. */
    @Override
    public long preparedBytes() {
        return (maxRows * rowBytes + 4L * BLOCK * pieces(maxRows) + 63) & -64;
    }

    @Override
    public int pieces(int rows) {
        return Math.ceilDiv(rows, passRows);
    }

    private int firstRow(int pass, int rows) {
        return rows * pass / pieces(rows);
    }

    @Override
    public void prepare(long in, int rows, int pass, long prepared) {
        int first = firstRow(pass, rows);
        int count = firstRow(pass + 1, rows) - first;
        long pitch = (long) count * format.recordBytes();
        int whole = columns / BLOCK;
        for (int row = 0; row < count; row++) {
            long from = in + 4L * (first + row) * columns;
            long to = prepared + first * rowBytes + (long) row * format.recordBytes();
            if (whole > 0) {
                routines.quantiser().call(from, whole, to, pitch, 0);
            }
            if (columns % BLOCK != 0) {
                long padded = prepared + maxRows * rowBytes + 4L * BLOCK * pass;
                VECTOR_OPS.clear(padded, BLOCK);
                VECTOR_OPS.copy(from + 4L * BLOCK * whole, padded, columns % BLOCK);
                routines.quantiser().call(padded, 1, to + whole * pitch, pitch, 0);
            }
        }
    }

    @Override
    public void multiply(
            int weight,
            int first,
            int end,
            long in,
            long prepared,
            int rows,
            long out,
            long outPitch,
            boolean accumulate,
            int thread) {
        multiplyTiles(packed[weight], first, end, prepared, rows, out, outPitch, accumulate, thread);
    }

    /** The same for a weight whose first tile is at an address. */
    void multiplyTiles(
            long weight,
            int first,
            int end,
            long prepared,
            int rows,
            long out,
            long outPitch,
            boolean accumulate,
            int thread) {
        int passes = pieces(rows);
        int endTile = end / tileHeight;
        int chunk = passes == 1 ? endTile : (int) Math.ceilDiv(CHUNK_BYTES, tileBytes);
        for (int tile = first / tileHeight; tile < endTile; tile += chunk) {
            int tiles = Math.min(chunk, endTile - tile);
            long from = weight + tile * tileBytes;
            for (int pass = 0; pass < passes; pass++) {
                int row = firstRow(pass, rows);
                long ahead = passes == 1 ? LOOKAHEAD : tiles * tileBytes * (passes + pass) / passes;
                routines.product(firstRow(pass + 1, rows) - row)
                        .call(
                                from,
                                tiles,
                                blocks,
                                prepared + row * rowBytes,
                                out + row * outPitch + 4L * tile * tileHeight,
                                outPitch,
                                accumulate ? -1 : 0,
                                from + ahead,
                                Math.ceilDiv(quadBytes, passes),
                                0);
            }
        }
        if (first < end && end % tileHeight != 0) {
            multiplyEdge(
                    weight + endTile * tileBytes,
                    end % tileHeight,
                    prepared,
                    rows,
                    out + 4L * endTile * tileHeight,
                    outPitch,
                    accumulate,
                    thread);
        }
    }

    private void multiplyEdge(
            long tile, int count, long prepared, int rows, long out, long outPitch, boolean accumulate, int thread) {
        long pitch = 4L * tileHeight;
        long edge = edges + pitch * passRows * thread;
        for (int pass = 0; pass < pieces(rows); pass++) {
            int first = firstRow(pass, rows);
            int height = firstRow(pass + 1, rows) - first;
            routines.product(height)
                    .call(tile, 1, blocks, prepared + first * rowBytes, edge, pitch, 0, tile + LOOKAHEAD, quadBytes, 0);
            for (int row = 0; row < height; row++) {
                if (accumulate) {
                    VECTOR_OPS.addScaled(edge + row * pitch, 1, out + (first + row) * outPitch, count);
                } else {
                    VECTOR_OPS.copy(edge + row * pitch, out + (first + row) * outPitch, count);
                }
            }
        }
    }
}
