package io.github.treewy.internal.engine;

import io.github.treewy.internal.memory.MemoryPool;
import io.github.treewy.internal.schedule.Scheduler;
import java.util.List;

/** An engine's running totals. */
final class StatsCollector {
    long rounds;
    long draftedNodes;
    long generatedTokens;
    long prefillTokens;
    long cachedTokens;

    private final Scheduler scheduler;
    private final List<MemoryPool> pools;
    private int peakRunning;
    private long peakUsedBytes;

    StatsCollector(Scheduler scheduler, List<MemoryPool> pools) {
        this.scheduler = scheduler;
        this.pools = pools;
    }

    /** Also notes the peaks. */
    EngineStats snapshot() {
        long capacity = 0;
        long used = 0;
        for (MemoryPool pool : pools) {
            capacity += pool.capacityBytes();
            used += pool.usedBytes();
        }
        peakRunning = Math.max(peakRunning, scheduler.running());
        peakUsedBytes = Math.max(peakUsedBytes, used);
        return new EngineStats(
                scheduler.running(),
                scheduler.waiting(),
                peakRunning,
                capacity,
                used,
                peakUsedBytes,
                scheduler.preemptions(),
                rounds,
                draftedNodes,
                generatedTokens,
                prefillTokens,
                cachedTokens);
    }
}
