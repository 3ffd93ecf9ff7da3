package io.github.treewy.internal.schedule;

import io.github.treewy.internal.memory.MemoryPool;
import io.github.treewy.internal.memory.SequenceMemory;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Continuous batching, on integers and queues alone.
 *
 * <p>Nobody starves: sequences are admitted in order of arrival, running sequences take turns, and a sequence that
 * needs memory takes it only from younger ones. So the oldest always advances, given that it would fit alone. A sequence
 * lets others pass only while one that runs is prefilling the start of its prompt for it.
 */
public final class Scheduler {
    /**
     * What one step, and the running set, may hold.
     *
     * @param outputs rows with logits in a step
     * @param chunk prefill rows of one sequence in a step
     * @param treeRows of the largest tree
     * @param draftRows the rows that drafting for one sequence may need in a step, whatever its own rows were
     * @param pageEntries page-table entries in a step
     * @param headroom KV slots that a sequence always holds past its known tokens
     * @param branchPoints whether other prompts may decide where a prefill is cut
     */
    public record Capacity(
            int running,
            int rows,
            int outputs,
            int chunk,
            int treeRows,
            int draftRows,
            int pageEntries,
            int headroom,
            boolean branchPoints) {}

    /** A sequence's part of a step: a prefill chunk, or as much of its tree as there is memory for. */
    public record ScheduledSequence(SequenceData sequence, int rows, boolean prefill) {}

    /** Snapshots at intervals stand where a chunk ends anyway, and at least this far apart. */
    private static final int INTERVAL = 128;

    private final MemoryPool pool;
    private final Capacity capacity;
    private final boolean caching;
    private final PrefixCache cache;
    private final SnapshotPlanner planner;
    private final DraftMemory drafts;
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
        planner = new SnapshotPlanner(
                Math.ceilDiv(INTERVAL, capacity.chunk()) * capacity.chunk(), capacity.branchPoints());
        drafts = new DraftMemory(pool, cache, capacity, running, waiting);
    }

    public DraftMemory drafts() {
        return drafts;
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
        int outputs = capacity.outputs();
        int pageEntries = capacity.pageEntries();
        for (SequenceData sequence : List.copyOf(running)) {
            if (rows < capacity.draftRows()) {
                break;
            }
            if (sequence.memory == null) {
                continue; // an older sequence has just preempted it
            }
            boolean prefill = !sequence.decoding();
            boolean logits = !prefill || sequence.scoring();
            int room = logits ? Math.min(rows, outputs) : rows;
            if (room < (prefill ? 1 : sequence.treeRows())
                    || !makeRoom(sequence, chosen)
                    || sequence.memory().pageCount() > pageEntries) {
                continue;
            }
            int own = prefill
                    ? Math.min(sequence.prefillRows(), Math.min(room, capacity.chunk()))
                    : drafts.lend(sequence);
            outputs -= logits ? own : 0;
            batch.add(new ScheduledSequence(sequence, own, prefill));
            chosen.add(sequence);
            running.addLast(sequence);
            rows -= Math.max(own, capacity.draftRows());
            pageEntries -= sequence.memory().pageCount();
        }
        return batch;
    }

    /** To be called once a step's rounds have been accepted, before the next drafts are grown. */
    public void committed(List<ScheduledSequence> batch) {
        for (ScheduledSequence scheduled : batch) {
            if (scheduled.sequence().memory != null && !scheduled.prefill()) {
                drafts.settle(scheduled.sequence());
            }
        }
    }

    /** To be called once a step's prefill chunks have run, on the drafter too. */
    public void snapshot(List<ScheduledSequence> batch) {
        for (ScheduledSequence scheduled : batch) {
            SequenceData sequence = scheduled.sequence();
            if (sequence.memory != null && scheduled.prefill()) {
                Boolean guess = sequence.stops.get(sequence.memory().length());
                if (guess != null) {
                    cache.add(sequence, guess);
                }
            }
        }
    }

    /** Frees the prefix cache. */
    public void clearCache() {
        cache.evictUntil(() -> false);
        planner.clear();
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
        for (Iterator<SequenceData> queue = waiting.iterator();
                queue.hasNext() && running.size() < capacity.running(); ) {
            SequenceData sequence = queue.next();
            if (!sequence.scoring() && running.stream().anyMatch(other -> other.willServe(sequence, INTERVAL))) {
                continue;
            }
            if (!open(sequence)) {
                return;
            }
            queue.remove();
            running.add(sequence);
        }
    }

    private boolean open(SequenceData sequence) {
        SequenceMemory prefix = prefixOf(sequence);
        // A page is left for each running sequence, or admission would cause a preemption at once.
        while (!pool.canOpen(prefix, kvSlots(sequence), running.size())) {
            // A long prefix is worth more than the one state that it holds, so it stays until others have finished.
            int kept = prefix != null && prefix.length() >= INTERVAL && !running.isEmpty() ? 1 : 0;
            if (cache.size() > kept) {
                cache.evict();
                prefix = prefixOf(sequence);
            } else if (!drafts.reclaim(Set.of())) {
                return false;
            }
        }
        sequence.memory = pool.open(prefix, kvSlots(sequence));
        if (sequence.cachedTokens < 0) {
            sequence.cachedTokens = sequence.memory().length();
        }
        if (caching) {
            sequence.stops = planner.plan(sequence);
        }
        return true;
    }

    private @Nullable SequenceMemory prefixOf(SequenceData sequence) {
        return sequence.scoring() ? null : cache.find(sequence);
    }

    private boolean makeRoom(SequenceData sequence, Set<SequenceData> chosen) {
        while (!cache.evictUntil(() -> pool.canGrow(sequence.memory(), kvSlots(sequence), 0))) {
            if (drafts.reclaim(chosen)) {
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
