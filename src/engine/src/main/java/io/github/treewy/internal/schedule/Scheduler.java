package io.github.treewy.internal.schedule;

import io.github.treewy.internal.memory.MemoryPool;
import io.github.treewy.internal.memory.SequenceMemory;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Consumer;

/**
 * Continuous batching, on integers and queues alone.
 *
 * <p>Nobody starves: sequences are admitted in order of arrival, running sequences take turns, and a sequence that
 * needs memory takes it only from younger ones. So the oldest always advances, given that it would fit alone.
 */
public final class Scheduler {
    /**
     * What one step, and the running set, may hold.
     *
     * @param chunk prefill rows of one sequence in a step
     * @param draftRows the rows that drafting for one sequence may need in a step, whatever its own rows were
     * @param pageEntries page-table entries in a step
     * @param headroom KV slots that a sequence needs past its known tokens
     */
    public record Capacity(int running, int rows, int chunk, int draftRows, int pageEntries, int headroom) {}

    /** A sequence's part of a step: a prefill chunk, or a whole tree. */
    public record ScheduledSequence(SequenceData sequence, int rows, boolean prefill) {}

    private final MemoryPool pool;
    private final Capacity capacity;
    private final boolean caching;
    private final PrefixCache cache;
    private final Consumer<SequenceData> onRelease;
    private final TreeSet<SequenceData> waiting = new TreeSet<>(Comparator.comparingLong(sequence -> sequence.arrival));

    /** In the order in which their turns come. */
    private final LinkedHashSet<SequenceData> running = new LinkedHashSet<>();

    private long arrivals;
    private long preemptions;
    private boolean shortOfMemory;

    /** A scheduler that calls {@code onRelease} whenever a sequence loses its memory, by preemption or removal. */
    public Scheduler(MemoryPool pool, Capacity capacity, boolean caching, Consumer<SequenceData> onRelease) {
        this.pool = pool;
        this.capacity = capacity;
        this.caching = caching;
        this.onRelease = onRelease;
        cache = new PrefixCache(pool);
    }

    public void add(SequenceData sequence) {
        sequence.arrival = ++arrivals;
        waiting.add(sequence);
    }

    /** Drops a finished or cancelled sequence and frees its memory. Harmless if it is gone already. */
    public void remove(SequenceData sequence) {
        waiting.remove(sequence);
        if (running.remove(sequence)) {
            release(sequence);
        }
    }

    /** The next step. It is empty only if there are no sequences. */
    public List<ScheduledSequence> schedule() {
        if (!shortOfMemory || running.isEmpty()) {
            admit();
        }
        shortOfMemory = false;
        List<ScheduledSequence> batch = new ArrayList<>();
        Set<SequenceData> chosen = new HashSet<>();
        int rows = capacity.rows();
        int pageEntries = capacity.pageEntries();
        for (SequenceData sequence : List.copyOf(running)) {
            if (rows < capacity.draftRows()) {
                break;
            }
            if (sequence.memory == null) {
                continue; // an older sequence has just preempted it
            }
            boolean prefill = !sequence.decoding();
            int own = prefill
                    ? Math.min(sequence.prefillRows(caching), Math.min(rows, capacity.chunk()))
                    : sequence.treeRows();
            if (own > rows || !makeRoom(sequence, chosen) || sequence.memory().pageCount() > pageEntries) {
                continue;
            }
            batch.add(new ScheduledSequence(sequence, own, prefill));
            chosen.add(sequence);
            running.addLast(sequence);
            rows -= Math.max(own, capacity.draftRows());
            pageEntries -= sequence.memory().pageCount();
        }
        return batch;
    }

    /** To be called once a sequence's prefill chunk has run, on the drafter too. */
    public void prefilled(SequenceData sequence) {
        if (caching && sequence.memory != null && sequence.atBoundary()) {
            cache.add(sequence);
        }
    }

    /** Frees the prefix cache. */
    public void clearCache() {
        while (cache.size() > 0) {
            cache.evict();
        }
    }

    public int running() {
        return running.size();
    }

    public int waiting() {
        return waiting.size();
    }

    public long preemptions() {
        return preemptions;
    }

    private void admit() {
        while (!waiting.isEmpty() && running.size() < capacity.running()) {
            SequenceData sequence = waiting.first();
            SequenceMemory prefix = cache.find(sequence);
            // A page is left for each running sequence, or admission would cause a preemption at once.
            if (pool.canOpen(prefix, kvSlots(sequence), running.size())) {
                sequence.memory = pool.open(prefix, kvSlots(sequence));
                if (sequence.cachedTokens < 0) {
                    sequence.cachedTokens = sequence.memory().length();
                }
                running.add(waiting.removeFirst());
            } else if (!cache.evict()) {
                return;
            }
        }
    }

    private boolean makeRoom(SequenceData sequence, Set<SequenceData> chosen) {
        while (!pool.canGrow(sequence.memory(), kvSlots(sequence))) {
            if (cache.evict()) {
                continue;
            }
            shortOfMemory = true;
            SequenceData youngest = running.stream()
                    .filter(other -> other.arrival > sequence.arrival && !chosen.contains(other))
                    .max(Comparator.comparingLong(other -> other.arrival))
                    .orElse(null);
            if (youngest == null) {
                return false;
            }
            running.remove(youngest);
            release(youngest);
            waiting.add(youngest);
            preemptions++;
        }
        pool.grow(sequence.memory(), kvSlots(sequence));
        return true;
    }

    private int kvSlots(SequenceData sequence) {
        return sequence.length() + capacity.headroom();
    }

    private void release(SequenceData sequence) {
        pool.release(sequence.memory());
        sequence.memory = null;
        onRelease.accept(sequence);
    }
}
