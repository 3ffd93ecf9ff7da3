package io.github.treewy.internal.schedule;

import io.github.treewy.internal.memory.MemoryPool;
import io.github.treewy.internal.memory.SequenceMemory;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Snapshots of sequences at message boundaries, in memory that no running sequence needs. A recurrent state cannot be cut
 * back, so only a whole entry can match. Its key is one token longer than its state, because the MTP head has already
 * read that token.
 */
final class PrefixCache {
    private record Entry(int[] key, SequenceMemory memory) {}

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
        entries.add(best);
        return best.memory;
    }

    /** Keeps the sequence's present state, at the cost of older entries but of nothing else. */
    void add(SequenceData sequence) {
        int[] key = Arrays.copyOf(sequence.tokens(), sequence.memory().length() + 1);
        if (entries.stream().anyMatch(entry -> Arrays.equals(entry.key, key))) {
            return;
        }
        while (!pool.canSnapshot(sequence.memory())) {
            if (!evict()) {
                return;
            }
        }
        entries.add(new Entry(key, pool.snapshot(sequence.memory())));
    }

    /** Frees the least recently used entry; false if there is none. */
    boolean evict() {
        if (entries.isEmpty()) {
            return false;
        }
        pool.release(entries.removeFirst().memory);
        return true;
    }

    private static boolean starts(SequenceData sequence, int[] key) {
        return Arrays.equals(sequence.tokens(), 0, key.length, key, 0, key.length);
    }
}
