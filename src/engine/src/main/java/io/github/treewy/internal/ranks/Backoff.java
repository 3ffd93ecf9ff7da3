package io.github.treewy.internal.ranks;

import java.util.concurrent.locks.LockSupport;

/** How a rank waits for the others. Within a round it stays awake, and the longer nothing comes the more it sleeps. */
final class Backoff {
    private static final long SPIN_NANOS = 50_000;

    /** Longer than the gaps between the rounds of a busy engine. */
    private static final long AWAKE_NANOS = 20_000_000;

    private static final long LONGEST_SLEEP_NANOS = 10_000_000;

    /** A sleep adds at most this part to the time that has been waited. */
    private static final int SLEEP_SHARE = 32;

    /** A yield that takes so long gave the core to another process. */
    private static final long SLOW_YIELD_NANOS = 500_000;

    private static final long CROWDED_NANOS = 100_000_000;

    private long lastSlowYield = System.nanoTime() - CROWDED_NANOS;
    private long crowdedUntil = System.nanoTime();

    /** On a crowded machine a yield costs a whole time slice, and a short sleep does not. */
    @SuppressWarnings("ThreadPriorityCheck") // Only latency depends on the yield.
    void pause(long now, long waited) {
        if (waited < SPIN_NANOS) {
            Thread.onSpinWait();
        } else if (waited > AWAKE_NANOS || crowdedUntil - now > 0) {
            LockSupport.parkNanos(Math.min(waited / SLEEP_SHARE, LONGEST_SLEEP_NANOS));
        } else {
            Thread.yield();
            long after = System.nanoTime();
            if (after - now > SLOW_YIELD_NANOS) {
                if (now - lastSlowYield < SLOW_YIELD_NANOS) {
                    crowdedUntil = after + CROWDED_NANOS;
                }
                lastSlowYield = after;
            }
        }
    }
}
