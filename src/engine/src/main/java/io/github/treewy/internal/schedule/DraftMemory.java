package io.github.treewy.internal.schedule;

import io.github.treewy.internal.memory.MemoryPool;
import io.github.treewy.internal.memory.SequenceMemory;
import java.util.Collection;
import java.util.Set;

/**
 * Lends running sequences the node rows and KV pages of their trees. A tree takes from the prefix cache, but never from
 * an admission or from another sequence: it shrinks instead. Where each sequence holds the largest tree's memory all
 * along, there is nothing to lend.
 */
public final class DraftMemory {
    private final MemoryPool pool;
    private final PrefixCache cache;
    private final Scheduler.Capacity capacity;
    private final Collection<SequenceData> running;
    private final Collection<SequenceData> waiting;

    DraftMemory(
            MemoryPool pool,
            PrefixCache cache,
            Scheduler.Capacity capacity,
            Collection<SequenceData> running,
            Collection<SequenceData> waiting) {
        this.pool = pool;
        this.cache = cache;
        this.capacity = capacity;
        this.running = running;
        this.waiting = waiting;
    }

    /** About how many draft nodes all of the next step's trees can have. */
    public int spareNodes() {
        return pool.sharesDrafts() ? pool.spareLogRows(admissible()) : Integer.MAX_VALUE;
    }

    /** Before a draft is grown, takes KV pages for it if it can, and sets the sequence's {@code draftRoom}. */
    public void reserve(SequenceData sequence) {
        int wanted = Math.max(
                sequence.length() + capacity.treeRows() - 1, sequence.memory().slotsForBlock());
        if (cache.evictUntil(() -> pool.canGrow(sequence.memory(), wanted, running.size() - 1))) {
            pool.grow(sequence.memory(), wanted);
        }
        sequence.draftRoom = pool.kvSlots(sequence.memory()) - sequence.length();
    }

    /** Lends the node rows for as much of a sequence's tree as it can, and returns how many rows that is. */
    int lend(SequenceData sequence) {
        SequenceMemory memory = sequence.memory();
        int rows = Math.min(sequence.treeRows(), pool.kvSlots(memory) - memory.length());
        while (rows > 1) {
            int wanted = rows;
            if (pool.hasLogRows(memory, rows, admissible())
                    && cache.evictUntil(() -> pool.hasWindowRows(memory, wanted))) {
                pool.holdRows(memory, rows);
                break;
            }
            rows--;
        }
        return rows;
    }

    /** After a round, takes back all rows but those of the accepted nodes. */
    void settle(SequenceData sequence) {
        pool.holdRows(sequence.memory(), 1);
    }

    /** Takes back the pages that were lent for drafts, but for some sequences', and returns whether there were any. */
    boolean reclaim(Set<SequenceData> exempt) {
        boolean any = false;
        for (SequenceData sequence : running) {
            any |= !exempt.contains(sequence)
                    && pool.shrink(sequence.memory(), sequence.length() + capacity.headroom());
        }
        return any;
    }

    private int admissible() {
        return Math.min(waiting.size(), capacity.running() - running.size());
    }
}
