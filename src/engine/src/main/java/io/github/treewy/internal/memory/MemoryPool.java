package io.github.treewy.internal.memory;

import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.model.internal.stack.MemoryLayout;
import io.github.treewy.model.internal.stack.Pools;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/** Hands out one model's slots, states and KV pages. It deals in integers; asking for room is apart from taking it. */
public final class MemoryPool {
    /** Copies elements within one of the pools, on the device. */
    @FunctionalInterface
    public interface Copier {
        void copy(Buffer pool, long from, long to, long count);
    }

    private final Pools pools;
    private final MemoryLayout layout;
    private final Copier copier;
    private final FramePool frames;
    private final BitSet freeSlots = new BitSet();

    public MemoryPool(Pools pools, Copier copier) {
        this.pools = pools;
        this.copier = copier;
        layout = pools.layout();
        frames = new FramePool(pools.frames(), layout.framePages());
        freeSlots.set(0, pools.slots());
    }

    public long capacityBytes() {
        return pools.bytes();
    }

    public long usedBytes() {
        return frames.used() * layout.pageBytes() + (pools.slots() - freeSlots.cardinality()) * layout.slotBytes();
    }

    /** Whether {@link #open} would succeed and leave {@code sparePages} free. */
    public boolean canOpen(@Nullable SequenceMemory prefix, int kvSlots, int sparePages) {
        int pages = layout.pagesFor(kvSlots) - (prefix == null ? 0 : wholePages(prefix));
        return !freeSlots.isEmpty() && frames.hasRoom(layout.states(), pages == 0 ? 0 : pages + sparePages);
    }

    /** Memory for a running sequence, empty or continuing a {@link #snapshot}, with room for so many KV slots. */
    public SequenceMemory open(@Nullable SequenceMemory prefix, int kvSlots) {
        SequenceMemory memory = take(layout.states());
        if (prefix != null) {
            forkOrRelease(prefix, memory);
        }
        grow(memory, kvSlots);
        return memory;
    }

    public boolean canGrow(SequenceMemory memory, int kvSlots) {
        return frames.hasRoom(0, layout.pagesFor(kvSlots) - memory.pageCount);
    }

    public void grow(SequenceMemory memory, int kvSlots) {
        while (memory.pageCount < layout.pagesFor(kvSlots)) {
            memory.addPage(frames.takePage());
        }
    }

    public boolean canSnapshot(SequenceMemory source) {
        int pages = layout.pagesFor(source.length) - wholePages(source);
        return !freeSlots.isEmpty() && frames.hasRoom(Math.min(1, layout.states()), pages);
    }

    /** A frozen copy of a sequence whose last step was prefill. It holds one state under every strategy. */
    public SequenceMemory snapshot(SequenceMemory source) {
        SequenceMemory memory = take(Math.min(1, layout.states()));
        forkOrRelease(source, memory);
        return memory;
    }

    public void release(SequenceMemory memory) {
        if (freeSlots.get(memory.slot)) {
            throw new IllegalStateException("slot " + memory.slot + " is released twice");
        }
        freeSlots.set(memory.slot);
        for (int frame : memory.frames) {
            frames.releaseFrame(frame);
        }
        while (memory.pageCount > 0) {
            frames.releasePage(memory.pages[--memory.pageCount]);
        }
    }

    private SequenceMemory take(int states) {
        int slot = freeSlots.nextSetBit(0);
        freeSlots.clear(slot);
        int[] taken = new int[states];
        for (int i = 0; i < states; i++) {
            taken[i] = frames.takeFrame();
        }
        return new SequenceMemory(layout, slot, taken);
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
        to.mtpLength = from.mtpLength;
    }

    private void copyItem(Buffer pool, int from, int to, long count) {
        copier.copy(pool, from * pool.width(), to * pool.width(), count);
    }

    private static int wholePages(SequenceMemory memory) {
        return Math.min(memory.pageCount, memory.length / AttentionShape.PAGE_TOKENS);
    }
}
