package io.github.treewy.internal.schedule;

import io.github.treewy.internal.memory.MemoryPool;
import io.github.treewy.internal.memory.SequenceMemory;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Snapshots of sequences in prefill, in memory that no running sequence needs. A recurrent state cannot be cut
 * back, so only a whole entry can match. Its key is one token longer than its state, because the MTP head has already
 * read that token.
 */
final class PrefixCache {
    /** A {@code guess} was taken at an interval, and has not been used yet. */
    private record Entry(int[] key, SequenceMemory memory, boolean guess) {}

    private final MemoryPool pool;

    /** The least recently used comes first. */
    private final List<Entry> entries = new ArrayList<>();

    PrefixCache(MemoryPool pool) {
        this.pool = pool;
    }

    int size() {
        return entries.size();
    }

    /** The longest snapshot that leaves the sequence something to prefill, which gives it its first draft. */
    @Nullable
    SequenceMemory find(SequenceData sequence) {
        Entry best = null;
        for (Entry entry : entries) {
            if (entry.key.length < sequence.length()
                    && (best == null || entry.key.length > best.key.length)
                    && starts(sequence, entry.key)) {
                best = entry;
            }
        }
        if (best == null) {
            return null;
        }
        entries.remove(best);
        entries.add(new Entry(best.key, best.memory, false));
        return best.memory;
    }

    /** Keeps the sequence's present state, at the cost of older entries but of nothing else. */
    void add(SequenceData sequence, boolean guess) {
        int[] key = Arrays.copyOf(sequence.tokens(), sequence.memory().length() + 1);
        if (entries.stream().anyMatch(entry -> Arrays.equals(entry.key, key))) {
            return;
        }
        if (evictUntil(() -> pool.canSnapshot(sequence.memory()))) {
            entries.add(new Entry(key, pool.snapshot(sequence.memory()), guess));
        }
    }

    /** Frees entries until there is room, and returns whether there is. */
    boolean evictUntil(BooleanSupplier room) {
        while (!room.getAsBoolean()) {
            if (entries.isEmpty()) {
                return false;
            }
            evict();
        }
        return true;
    }

    /** Frees the least recently used entry; but a guess while they are the majority, lest they crowd out the others. */
    void evict() {
        List<Entry> guesses = entries.stream().filter(Entry::guess).toList();
        Entry victim =
                guesses.size() > 1 && 2 * guesses.size() > entries.size() ? guesses.getFirst() : entries.getFirst();
        entries.remove(victim);
        pool.release(victim.memory);
    }

    private static boolean starts(SequenceData sequence, int[] key) {
        return Arrays.equals(sequence.tokens(), 0, key.length, key, 0, key.length);
    }
}
