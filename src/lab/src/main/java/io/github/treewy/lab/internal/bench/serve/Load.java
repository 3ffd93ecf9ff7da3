package io.github.treewy.lab.internal.bench.serve;

import java.util.SplittableRandom;

/**
 * How requests are offered.
 *
 * @param concurrency the most that are outstanding
 * @param rate Poisson arrivals a second; 0 sends a request as soon as another ends
 */
record Load(int requests, int concurrency, double rate) {
    private static final int STEADY_REQUESTS = 192;

    /** More requests than clients, so that some meet a running engine. A sweep to a low {@code top} stays short. */
    static Load closed(int concurrency, int top) {
        return new Load(Math.max(Math.min(STEADY_REQUESTS, 2 * top), concurrency * 3 / 2), concurrency, 0);
    }

    static Load poisson(int requests, double rate) {
        return new Load(requests, requests, rate);
    }

    /** The earliest time of each request, in nanoseconds from the start. */
    long[] arrivals() {
        SplittableRandom random = new SplittableRandom(0);
        long[] arrivals = new long[requests];
        for (int i = 1; i < requests && rate > 0; i++) {
            arrivals[i] = arrivals[i - 1] + (long) (1e9 * random.nextExponential() / rate);
        }
        return arrivals;
    }
}
