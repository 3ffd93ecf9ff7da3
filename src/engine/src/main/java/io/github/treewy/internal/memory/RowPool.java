package io.github.treewy.internal.memory;

import io.github.treewy.core.internal.state.RowSet;
import java.util.BitSet;

/** The free items of the log, or of the convolution windows. The lowest is always taken, which keeps use packed. */
final class RowPool {
    private final BitSet items = new BitSet();
    private final int capacity;
    private int free;

    RowPool(int capacity) {
        this.capacity = capacity;
        items.set(0, capacity);
        free = capacity;
    }

    int free() {
        return free;
    }

    int used() {
        return capacity - free;
    }

    /** Gives a sequence items, or takes free ones back, until it has so many. */
    void resize(RowSet rows, int size) {
        while (rows.size() < size) {
            int item = items.nextSetBit(0);
            items.clear(item);
            rows.add(item);
            free--;
        }
        while (rows.size() > size) {
            items.set(rows.removeLast());
            free++;
        }
    }
}
