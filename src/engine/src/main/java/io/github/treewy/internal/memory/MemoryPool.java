package io.github.treewy.internal.memory;

import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.model.internal.stack.MemoryLayout;
import io.github.treewy.model.internal.stack.Pools;
import org.jspecify.annotations.Nullable;

/** Hands out one model's node rows, states and KV pages. It deals in integers; asking for room is apart from taking it. */
public final class MemoryPool {
    /** Copies elements within one of the pools, on the device. */
    @FunctionalInterface
    public interface Copier {
        void copy(Buffer pool, long from, long to, long count);
    }

    private final Pools pools;
    private final MemoryLayout layout;
    private final MemoryLayout reserved;
    private final Copier copier;
    private final FramePool frames;
    private final RowPool log;
    private final RowPool windows;

    public MemoryPool(Pools pools, Copier copier) {
        this.pools = pools;
        this.copier = copier;
        layout = pools.layout();
        reserved = pools.reserved();
        frames = new FramePool(pools.frames(), layout.framePages());
        log = new RowPool(pools.logRows());
        windows = new RowPool(pools.windowRows());
    }

    public long capacityBytes() {
        return pools.bytes();
    }

    /** Whether a sequence holds less than its largest tree needs. */
    public boolean sharesDrafts() {
        return reserved.speculation().nodes() < layout.speculation().nodes();
    }

    public long usedBytes() {
        return frames.used() * layout.pageBytes()
                + (log.used() * layout.logRowElements() + windows.used() * layout.windowRowElements()) * Float.BYTES;
    }

    /** Whether {@link #open} would succeed and leave {@code sparePages} free. */
    public boolean canOpen(@Nullable SequenceMemory prefix, int kvSlots, int sparePages) {
        int pages = layout.pagesFor(kvSlots) - (prefix == null ? 0 : wholePages(prefix));
        return log.free() >= reserved.logRows()
                && windows.free() >= reserved.windowRows()
                && frames.hasRoom(layout.states(), pages == 0 ? 0 : pages + sparePages);
    }

    /** Memory for a running sequence, empty or continuing a {@link #snapshot}, with room for so many KV slots. */
    public SequenceMemory open(@Nullable SequenceMemory prefix, int kvSlots) {
        SequenceMemory memory = take(layout.states());
        holdRows(memory, 1);
        if (prefix != null) {
            forkOrRelease(prefix, memory);
        }
        grow(memory, kvSlots);
        return memory;
    }

    /** Whether {@link #grow} would succeed and, if it takes any page, leave {@code sparePages} free. */
    public boolean canGrow(SequenceMemory memory, int kvSlots, int sparePages) {
        int pages = layout.pagesFor(kvSlots) - memory.pageCount;
        return pages <= 0 || frames.hasRoom(0, pages + sparePages);
    }

    public void grow(SequenceMemory memory, int kvSlots) {
        while (memory.pageCount < layout.pagesFor(kvSlots)) {
            memory.addPage(frames.takePage());
        }
    }

    /** Frees the pages past so many KV slots that hold nothing to commit, and returns whether there were any. */
    public boolean shrink(SequenceMemory memory, int kvSlots) {
        int before = memory.pageCount;
        while (memory.pageCount > layout.pagesFor(Math.max(kvSlots, memory.slotsToMove()))) {
            frames.releasePage(memory.pages[--memory.pageCount]);
        }
        return memory.pageCount < before;
    }

    /** How many KV slots its pages hold; without attention, any number. */
    public int kvSlots(SequenceMemory memory) {
        return layout.pagesFor(1) == 0 ? Integer.MAX_VALUE : memory.pageCount * AttentionShape.PAGE_TOKENS;
    }

    /** The rows of the log that are free, beyond what so many more sequences would hold. */
    public int spareLogRows(int sequences) {
        return layout.logRows() == 0 ? Integer.MAX_VALUE : Math.max(0, log.free() - sequences * reserved.logRows());
    }

    /** Whether the log has the rows for a tree of so many nodes, root included, and for so many more sequences. */
    public boolean hasLogRows(SequenceMemory memory, int nodes, int sequences) {
        return logRows(memory, nodes) - memory.logRows.size() <= spareLogRows(sequences);
    }

    public boolean hasWindowRows(SequenceMemory memory, int nodes) {
        return windowRows(nodes) - memory.windowRows.size() <= windows.free();
    }

    /** Takes or returns node rows, so that the sequence holds those for a tree of so many nodes, root included. */
    public void holdRows(SequenceMemory memory, int nodes) {
        log.resize(memory.logRows, logRows(memory, nodes));
        windows.resize(memory.windowRows, windowRows(nodes));
    }

    /** The nodes that wait, the tree's, and one more: however many are accepted, the next root has a row. */
    private int logRows(SequenceMemory memory, int nodes) {
        return Math.clamp(memory.logRows.kept() + (nodes == 1 ? 1L : nodes + 1L), reserved.logRows(), layout.logRows());
    }

    private int windowRows(int nodes) {
        return Math.clamp((long) layout.taps() + nodes, reserved.windowRows(), layout.windowRows());
    }

    public boolean canSnapshot(SequenceMemory source) {
        int pages = layout.pagesFor(source.length) - wholePages(source);
        return windows.free() >= layout.taps() && frames.hasRoom(Math.min(1, layout.states()), pages);
    }

    /** A frozen copy of a sequence whose last step was prefill: one state under every strategy, a window and KV. */
    public SequenceMemory snapshot(SequenceMemory source) {
        SequenceMemory memory = take(Math.min(1, layout.states()));
        windows.resize(memory.windowRows, layout.taps());
        forkOrRelease(source, memory);
        return memory;
    }

    public void release(SequenceMemory memory) {
        if (memory.released) {
            throw new IllegalStateException("a sequence's memory is released twice");
        }
        memory.released = true;
        log.resize(memory.logRows, 0);
        windows.resize(memory.windowRows, 0);
        for (int frame : memory.frames) {
            frames.releaseFrame(frame);
        }
        while (memory.pageCount > 0) {
            frames.releasePage(memory.pages[--memory.pageCount]);
        }
    }

    private SequenceMemory take(int states) {
        int[] taken = new int[states];
        for (int i = 0; i < states; i++) {
            taken[i] = frames.takeFrame();
        }
        return new SequenceMemory(layout, taken);
    }

    private void forkOrRelease(SequenceMemory from, SequenceMemory to) {
        try {
            fork(from, to);
        } catch (RuntimeException e) {
            release(to);
            throw e;
        }
    }

    /** Full pages never change again, so they are shared. The state, the window and a part-filled page are copied. */
    private void fork(SequenceMemory from, SequenceMemory to) {
        if (layout.states() > 0) {
            copyItem(pools.pages(), from.state.state(), to.state.state(), layout.stateElements());
            to.state.loaded();
        }
        to.window.extend(from.window.length());
        for (int i = 0; i < from.window.length(); i++) {
            copyItem(pools.windows(), from.window.item(i), to.window.item(i), layout.windowRowElements());
        }
        int whole = wholePages(from);
        for (int i = 0; i < whole; i++) {
            to.addPage(frames.share(from.pages[i]));
        }
        if (whole < layout.pagesFor(from.length)) {
            to.addPage(frames.takePage());
            copyItem(pools.pages(), from.pages[whole], to.pages[whole], layout.pageElements());
        }
        to.length = from.length;
        // An MTP head that lags would write into the shared pages, so it starts afresh behind them.
        boolean level = from.mtpFirstPage * AttentionShape.PAGE_TOKENS + from.mtpLength == from.length;
        to.mtpFirstPage = level ? from.mtpFirstPage : whole;
        to.mtpLength = level ? from.mtpLength : 0;
    }

    private void copyItem(Buffer pool, int from, int to, long count) {
        copier.copy(pool, from * pool.width(), to * pool.width(), count);
    }

    private static int wholePages(SequenceMemory memory) {
        return Math.min(memory.pageCount, memory.length / AttentionShape.PAGE_TOKENS);
    }
}
