package io.github.treewy.internal.engine;

import io.github.treewy.internal.schedule.Scheduler;
import io.github.treewy.internal.schedule.SequenceData;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;

/** The sequences that have arrived and not yet ended, kept in step with the scheduler. Any thread may add one. */
final class LiveSequences {
    private final Scheduler scheduler;
    private final Map<SequenceData, Sequence> live = new LinkedHashMap<>();
    private final Queue<Sequence> arrivals = new ConcurrentLinkedQueue<>();

    LiveSequences(Scheduler scheduler) {
        this.scheduler = scheduler;
    }

    void add(Sequence sequence) {
        arrivals.add(sequence);
    }

    boolean hasArrivals() {
        return !arrivals.isEmpty();
    }

    int size() {
        return live.size();
    }

    boolean contains(Sequence sequence) {
        return live.containsKey(sequence.data());
    }

    Sequence of(SequenceData data) {
        return Objects.requireNonNull(live.get(data));
    }

    void takeArrivals() {
        for (Sequence next = arrivals.poll(); next != null; next = arrivals.poll()) {
            live.put(next.data(), next);
            scheduler.add(next.data());
        }
    }

    /** Frees the sequences that were cancelled, or whose drafter failed. */
    void dropEnded() {
        List<Sequence> ended = new ArrayList<>();
        for (Sequence sequence : live.values()) {
            if (sequence.result().isDone()) {
                ended.add(sequence);
            }
        }
        ended.forEach(this::drop);
    }

    void drop(Sequence sequence) {
        scheduler.remove(sequence.data());
        live.remove(sequence.data());
    }

    void fail(Sequence sequence, Throwable cause) {
        drop(sequence);
        sequence.result().completeExceptionally(cause);
    }

    /** Empties the pool and runs {@code emptied}. Then every sequence ends with the cause, even if that failed. */
    void failAll(Throwable cause, Runnable emptied) {
        takeArrivals();
        List<Sequence> ended = List.copyOf(live.values());
        try {
            ended.forEach(this::drop);
            scheduler.clearCache();
            emptied.run();
        } finally {
            live.clear();
            ended.forEach(sequence -> sequence.result().completeExceptionally(cause));
        }
    }
}
