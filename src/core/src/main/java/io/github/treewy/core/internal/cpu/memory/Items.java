package io.github.treewy.core.internal.cpu.memory;

import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Region;
import java.util.Objects;

/** One layer's share of a pool, F32 or BF16. Item numbers come from the batch metadata, so each use is checked. */
public final class Items {
    private final Buffer pool;
    private final long address;
    private final long count;
    private final int elementBytes;

    public Items(Region region, long poolAddress, long elements) {
        pool = region.pool();
        long spare = pool.elements() - region.offset() - elements;
        if (pool.type() == Buffer.Type.I32 || region.offset() < 0 || pool.width() < 1) {
            throw new IllegalArgumentException(region + " cannot hold items of " + elements + " real numbers");
        }
        elementBytes = pool.type().bytes();
        address = poolAddress + region.offset() * elementBytes;
        count = spare < 0 ? 0 : spare / pool.width() + 1;
    }

    /** The same items, for a kernel that cannot take BF16. */
    public Items requireF32() {
        if (isBf16()) {
            throw new IllegalArgumentException(pool + " must be F32");
        }
        return this;
    }

    public boolean isBf16() {
        return elementBytes == Short.BYTES;
    }

    public int elementBytes() {
        return elementBytes;
    }

    /** The address of an element of an item. */
    public long at(int item, long element) {
        return address + (Objects.checkIndex(item, count) * pool.width() + element) * elementBytes;
    }

    /** Where {@code length} stored values can be read as floats: in place, or widened into {@code scratch}. */
    public long asFloats(long stored, long scratch, int length) {
        if (!isBf16()) {
            return stored;
        }
        VECTOR_OPS.widen(stored, scratch, length);
        return scratch;
    }

    /** Copies stored values out as floats. */
    public void read(long stored, long floats, int length) {
        if (isBf16()) {
            VECTOR_OPS.widen(stored, floats, length);
        } else {
            VECTOR_OPS.copy(stored, floats, length);
        }
    }

    /** Stores floats, unless they are in place already. */
    public void store(long floats, long stored, int length) {
        if (isBf16()) {
            VECTOR_OPS.narrow(floats, stored, length);
        } else if (floats != stored) {
            VECTOR_OPS.copy(floats, stored, length);
        }
    }
}
