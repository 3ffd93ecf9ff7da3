package io.github.treewy.model.internal.stack;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Region;
import java.util.List;

/**
 * The buffers that hold all sequences' memory, and each layer's part of them; see {@link MemoryLayout}.
 *
 * @param layout for the largest tree
 * @param reserved for what a running sequence always holds. Where that is less, it borrows the rest for each round
 * @param slots how many sequences the node rows are enough for
 */
public record Pools(MemoryLayout layout, MemoryLayout reserved, int slots, int frames, int logRows, int windowRows) {
    public Pools {
        long items = Math.max((long) frames * layout.framePages(), Math.max(logRows, windowRows));
        if (items > 1 << 28) {
            throw new BadInputException(
                    "a pool of " + items + " pages or rows is past the limit of 2^28; use less memory");
        }
    }

    /** States and KV. A row is a page, and a state is named by its frame's first page. */
    public Buffer pages() {
        return new Buffer("pages", Buffer.Type.of(layout.type()), frames * layout.framePages(), layout.pageElements());
    }

    public Buffer log() {
        return Buffer.floats("log", logRows, layout.logRowElements());
    }

    /** Never empty, since a convolution of width 1 still names it. */
    public Buffer windows() {
        return Buffer.floats("windows", Math.max(1, windowRows), layout.windowRowElements());
    }

    List<Buffer> buffers() {
        return layout.config().deltaLayers() == 0 ? List.of(pages()) : List.of(pages(), windows());
    }

    public long bytes() {
        return frames * layout.frameBytes()
                + (logRows * layout.logRowElements() + windowRows * layout.windowRowElements()) * Float.BYTES;
    }

    Region state(int deltaLayer) {
        return new Region(pages(), (long) deltaLayer * layout.config().delta().stateElements());
    }

    Region logOf(int deltaLayer) {
        return new Region(log(), (long) deltaLayer * layout.config().delta().logElements());
    }

    Region windowOf(int deltaLayer) {
        return new Region(windows(), (long) deltaLayer * layout.config().delta().channels());
    }

    Region cache(int attentionLayer) {
        return new Region(
                pages(), (long) attentionLayer * layout.config().attention().pageElements());
    }

    /** A block drafter's layers follow the target's. */
    Region blockCache(int layer, AttentionShape shape) {
        return new Region(
                pages(), cache(layout.config().attentionLayers()).offset() + (long) layer * shape.pageElements());
    }
}
