package io.github.treewy.core.internal.state;

import java.util.Objects;

/** A sequence's items of a pool: a list of kept ones, oldest first, and the rest free for this round. */
public final class RowSet {
    /** The kept items come first. */
    private final int[] items;

    private final int[] chosen;
    private int kept;
    private int size;

    /** No items yet, and room for so many. */
    public RowSet(int capacity) {
        items = new int[capacity];
        chosen = new int[capacity];
    }

    /** So many consecutive items. */
    RowSet(int first, int count) {
        this(count);
        while (size < count) {
            add(first + size);
        }
    }

    public int size() {
        return size;
    }

    /** Adds a free item. */
    public void add(int item) {
        items[size++] = item;
    }

    /** Takes the last item away. It is a free one while there are any. */
    public int removeLast() {
        return items[--size];
    }

    int[] items() {
        return items;
    }

    public int kept() {
        return kept;
    }

    int free(int index) {
        return items[Objects.checkIndex(kept + index, size)];
    }

    /** Appends the free items with these indices to the kept ones, then frees the {@code dropped} oldest. */
    void keep(int[] indices, int count, int dropped) {
        for (int i = 0; i < count; i++) {
            chosen[i] = free(indices[i]);
        }
        // The indices ascend, so a swap never moves an item that is still to be chosen.
        for (int i = 0; i < count; i++) {
            items[kept + indices[i]] = items[kept + i];
            items[kept + i] = chosen[i];
        }
        kept += count - dropped;
        System.arraycopy(items, 0, chosen, 0, dropped);
        System.arraycopy(items, dropped, items, 0, kept);
        System.arraycopy(chosen, 0, items, kept, dropped);
    }
}
