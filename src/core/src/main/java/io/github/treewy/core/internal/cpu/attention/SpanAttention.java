package io.github.treewy.core.internal.cpu.attention;

import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

import io.github.treewy.core.internal.cpu.CpuMachine;
import io.github.treewy.core.internal.cpu.memory.Cells;
import io.github.treewy.core.internal.cpu.memory.Matrix;
import io.github.treewy.core.internal.cpu.memory.Memory;
import io.github.treewy.core.internal.cpu.memory.Panel;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.BatchMetadata;

/**
 * One thread's attention of all the queries of a sequence's KV head over a span of slots. It goes block by block, and
 * every query uses a block while that is in cache, so each KV row comes from memory once.
 */
final class SpanAttention {
    static final int BLOCK_SLOTS = 128;
    private static final int BLOCK_QUERIES = 48;
    private static final int PAGE = KvCache.PAGE;

    private final AttentionShape shape;
    private final int headDim;
    private final int group;
    private final Panel queries;
    private final PartialSoftmax softmax;
    private final Panel scores;

    /** Where each page of the block has its keys as floats: in the cache, or in a row of {@link #widenedKeys}. */
    private final Cells keys;

    private final Matrix widenedKeys;

    /** The block's values, gathered from its pages so that one product takes them all. */
    private final Matrix values;

    SpanAttention(CpuMachine machine, AttentionShape shape, Panel queries, PartialSoftmax softmax) {
        this.shape = shape;
        headDim = shape.headDim();
        group = shape.heads() / shape.kvHeads();
        this.queries = queries;
        this.softmax = softmax;
        scores = new Panel(machine, "attention scores", BLOCK_QUERIES, BLOCK_SLOTS);
        keys = new Cells(machine, "a block's pages", BLOCK_SLOTS / PAGE, 1);
        widenedKeys = machine.allocate("a block's keys", BLOCK_SLOTS / PAGE, (long) PAGE * headDim);
        values = machine.allocate("a block's values", BLOCK_SLOTS, headDim);
    }

    /** Attends from {@code firstQuery} on, over one of {@code spans} equal runs of pages. */
    void attend(BatchMetadata metadata, KvCache cache, int sequence, int kvHead, int firstQuery, int span, int spans) {
        int firstRow = metadata.sequence(sequence, BatchMetadata.FIRST_ROW);
        int rows = metadata.sequence(sequence, BatchMetadata.ROW_COUNT);
        int shared = metadata.sequence(sequence, BatchMetadata.SHARED);
        int slots = shared + tailLength(metadata, firstRow, firstRow + rows);
        int begin = shared;
        for (int row = firstRow; row < firstRow + rows; row++) {
            begin = Math.min(begin, shape.firstSlot(metadata.row(row, BatchMetadata.POSITION)));
        }
        begin -= begin % PAGE;
        int length = Math.ceilDiv(slots - begin, spans * PAGE) * PAGE;
        int spanEnd = Math.min(slots, begin + (span + 1) * length);
        int firstEntry = softmax.entry(span, firstQuery);
        for (int i = 0; i < rows * group; i++) {
            softmax.clear(firstEntry + i);
        }
        for (int slot = begin + span * length; slot < spanEnd; slot += BLOCK_SLOTS) {
            int blockEnd = Math.min(spanEnd, slot + BLOCK_SLOTS);
            load(metadata, cache, sequence, kvHead, slot, blockEnd);
            for (int first = 0; first < rows * group; first += BLOCK_QUERIES) {
                int height = Math.min(BLOCK_QUERIES, rows * group - first);
                int end = blockEnd;
                if (end > shared) {
                    int endRow = firstRow + Math.ceilDiv(first + height, group);
                    end = Math.min(end, shared + tailLength(metadata, firstRow + first / group, endRow));
                }
                if (end > slot) {
                    int width = Math.ceilDiv(end - slot, PAGE) * PAGE;
                    score(firstQuery + first, height, width);
                    for (int i = 0; i < height; i++) {
                        int row = firstRow + (first + i) / group;
                        mask(metadata, row, scores.at(i, 0), slot - shared, end - slot, width);
                        int unseen = Math.min(shared, shape.firstSlot(metadata.row(row, BatchMetadata.POSITION)));
                        for (int column = 0; column < Math.min(width, unseen - slot); column++) {
                            Memory.set(scores.at(i, column), Float.NEGATIVE_INFINITY);
                        }
                        softmax.weigh(firstEntry + first + i, scores.at(i, 0), width);
                    }
                    addValues(firstEntry + first, height, end - slot);
                }
            }
        }
    }

    /** One more than the last tail entry that any of these rows sees. */
    private static int tailLength(BatchMetadata metadata, int firstRow, int endRow) {
        for (int word = metadata.limits().maskWords() - 1; word >= 0; word--) {
            int bits = seen(metadata, firstRow, endRow, word);
            if (bits != 0) {
                return (word + 1) * Integer.SIZE - Integer.numberOfLeadingZeros(bits);
            }
        }
        return 0;
    }

    private static int seen(BatchMetadata metadata, int firstRow, int endRow, int word) {
        int bits = 0;
        for (int row = firstRow; row < endRow; row++) {
            bits |= metadata.row(row, metadata.maskAt() + word);
        }
        return bits;
    }

    private void load(BatchMetadata metadata, KvCache cache, int sequence, int kvHead, int first, int end) {
        for (int slot = first; slot < end; slot += PAGE) {
            int page = (slot - first) / PAGE;
            keys.set(page, 0, cache.keys(metadata, sequence, kvHead, slot, widenedKeys.row(page)));
            cache.readValues(metadata, sequence, kvHead, slot, Math.min(PAGE, end - slot), values.row(slot - first));
        }
        // A slot that no row sees may never have been written, and a weight of 0 would not silence a NaN in it.
        int firstRow = metadata.sequence(sequence, BatchMetadata.FIRST_ROW);
        int endRow = firstRow + metadata.sequence(sequence, BatchMetadata.ROW_COUNT);
        int shared = metadata.sequence(sequence, BatchMetadata.SHARED);
        for (int tail = Math.max(0, first - shared); tail < end - shared; tail++) {
            if ((seen(metadata, firstRow, endRow, tail / Integer.SIZE) >>> tail & 1) == 0) {
                VECTOR_OPS.clear(values.row(shared + tail - first), headDim);
            }
        }
    }

    private void score(int query, int height, int width) {
        for (int i = 0; i < height; i++) {
            VECTOR_OPS.clear(scores.at(i, 0), width);
        }
        for (int column = 0; column < width; column += PAGE) {
            for (int i = 0; i < headDim; i += Panel.DEPTH) {
                int depth = Math.min(Panel.DEPTH, headDim - i);
                long page = keys.get(column / PAGE, 0) + 4L * PAGE * i;
                long sums = scores.at(0, column);
                VECTOR_OPS.addMatrixProduct(
                        queries.at(query, i), height, depth, page, 4L * PAGE, PAGE, sums, Panel.PITCH);
            }
        }
    }

    /** Score i is that of tail entry {@code firstTail + i}, or of a shared slot where that is negative. */
    private static void mask(BatchMetadata metadata, int row, long rowScores, int firstTail, int count, int width) {
        for (int i = Math.max(0, -firstTail); i < width; i++) {
            if (i >= count || !metadata.sees(row, firstTail + i)) {
                Memory.set(rowScores + 4L * i, Float.NEGATIVE_INFINITY);
            }
        }
    }

    private void addValues(int entry, int height, int count) {
        Matrix sums = softmax.values();
        long weights = scores.at(0, 0);
        VECTOR_OPS.addMatrixProduct(
                weights, height, count, values.address(), values.pitch(), headDim, sums.row(entry), sums.pitch());
    }
}
