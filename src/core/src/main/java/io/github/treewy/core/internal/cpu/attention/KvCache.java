package io.github.treewy.core.internal.cpu.attention;

import static io.github.treewy.core.internal.cpu.memory.Memory.MEMORY;
import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

import io.github.treewy.core.internal.cpu.CpuMachine;
import io.github.treewy.core.internal.cpu.memory.Items;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Op;
import java.lang.foreign.MemorySegment;
import java.util.Objects;

/**
 * One layer's paged keys and values. In a page, each KV head has its keys as {@code [headDim][PAGE_TOKENS]} and then its
 * values as {@code [PAGE_TOKENS][headDim]}, so that both products of attention run along rows of memory.
 */
final class KvCache {
    static final int PAGE = AttentionShape.PAGE_TOKENS;

    private final Items pages;
    private final int headDim;

    KvCache(Op.StoreKv op, CpuMachine machine) {
        pages = machine.items(op.cache(), op.shape().pageElements());
        headDim = op.shape().headDim();
    }

    void write(BatchMetadata metadata, int sequence, int kvHead, int slot, long key, long value) {
        int bytes = pages.elementBytes();
        // The value's place holds the key for a moment, in the pool's type.
        long stored = value(metadata, sequence, kvHead, slot);
        pages.store(key, stored, headDim);
        VECTOR_OPS.copyStrided(
                stored, bytes, key(metadata, sequence, kvHead, slot), (long) PAGE * bytes, bytes, headDim);
        pages.store(value, stored, headDim);
    }

    void move(BatchMetadata metadata, int sequence, int kvHead, int from, int to) {
        long source = key(metadata, sequence, kvHead, from);
        long target = key(metadata, sequence, kvHead, to);
        long step = (long) PAGE * pages.elementBytes();
        VECTOR_OPS.copyStrided(source, step, target, step, pages.elementBytes(), headDim);
        source = value(metadata, sequence, kvHead, from);
        target = value(metadata, sequence, kvHead, to);
        MemorySegment.copy(MEMORY, source, MEMORY, target, (long) headDim * pages.elementBytes());
    }

    /** The keys of the page that starts at a slot, as floats: in place, or in {@code scratch}. */
    long keys(BatchMetadata metadata, int sequence, int kvHead, int slot, long scratch) {
        return pages.asFloats(key(metadata, sequence, kvHead, slot), scratch, PAGE * headDim);
    }

    /** Copies out the values of some slots of one page. */
    void readValues(BatchMetadata metadata, int sequence, int kvHead, int slot, int count, long floats) {
        pages.read(value(metadata, sequence, kvHead, slot), floats, count * headDim);
    }

    private long key(BatchMetadata metadata, int sequence, int kvHead, int slot) {
        return pages.at(page(metadata, sequence, slot), 2L * kvHead * PAGE * headDim + slot % PAGE);
    }

    private long value(BatchMetadata metadata, int sequence, int kvHead, int slot) {
        return pages.at(page(metadata, sequence, slot), ((2L * kvHead + 1) * PAGE + slot % PAGE) * headDim);
    }

    private static int page(BatchMetadata metadata, int sequence, int slot) {
        return metadata.listed(sequence, BatchMetadata.PAGES_AT, Objects.checkIndex(slot, Integer.MAX_VALUE) / PAGE);
    }
}
