package io.github.treewy.core.internal.spi;

/**
 * One layer's share of every item of a pool that all layers use. The batch metadata names items by row of the pool; an
 * item may run on over the following rows, as a state does over KV pages.
 */
public record Region(Buffer pool, long offset) {
    /** The element at which this layer's part of an item starts. */
    public long at(int item) {
        return item * pool.width() + offset;
    }
}
