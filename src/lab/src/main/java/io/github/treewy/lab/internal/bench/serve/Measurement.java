package io.github.treewy.lab.internal.bench.serve;

import io.github.treewy.core.CommitStrategy;

/**
 * One strategy under one load.
 *
 * @param tokensPerSecond output tokens, over the whole run
 * @param meanTpotMillis a request's time for each token after its first
 * @param peakAdmitted the most requests that held memory at once
 * @param peakWaiting the most requests that the pool had no room for
 * @param differingRequests those whose tokens are not plain decoding's
 */
record Measurement(
        CommitStrategy commit,
        int requests,
        double seconds,
        double tokensPerSecond,
        double p99TtftMillis,
        double meanTpotMillis,
        double meanLatencyMillis,
        long peakPoolBytes,
        int peakAdmitted,
        int peakWaiting,
        long preemptions,
        double acceptanceLength,
        int differingRequests) {}
