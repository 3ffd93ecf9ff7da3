package io.github.treewy.internal.engine;

import io.github.treewy.EngineMetrics;

/** An engine after its last step. */
public record EngineStats(
        int running,
        int waiting,
        int peakRunning,
        long poolBytes,
        long usedBytes,
        long peakUsedBytes,
        long preemptions,
        long rounds,
        long draftedNodes,
        long generatedTokens,
        long prefillTokens,
        long cachedTokens)
        implements EngineMetrics {}
