package io.github.treewy.core.internal.cpu.threads;

import java.lang.invoke.VarHandle;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * Threads that help one caller through the parts of a task.
 *
 * <p>Each thread starts on its own consecutive share of the parts, so that from one operation to the next it meets the
 * same memory: a cache line takes hundreds of nanoseconds to move between distant cores. It then takes parts from the
 * ends of the other shares. So a task waits only for workers that are inside a part, never for one that has yet to wake.
 */
public final class WorkerPool implements AutoCloseable {
    /** Longer than the gaps within a step, and short enough that an idle pool costs nothing. */
    private static final long SPIN_NANOS = 300_000;

    /** After this long a spinning thread offers its core, in case the thread that it waits for needs one. */
    private static final long YIELD_NANOS = 30_000;

    /** Longs between words that different threads write: two cache lines. */
    private static final int SPACING = 16;

    private static final int UNFINISHED = SPACING;
    private static final long NEXT_ONE = 1L << Integer.SIZE;

    private final Thread[] threads;

    /** The count of unfinished parts; then each thread's share, as its next part and its end; then who is parked. */
    private final AtomicLongArray words;

    private final AtomicReference<@Nullable Throwable> failure = new AtomicReference<>();
    private volatile boolean closed;

    // Published by the writes to the shares, and unchanged while any part is unfinished.
    private Task task = (part, thread) -> {};
    private int sharers;

    /** The caller is thread 0, so this starts {@code count - 1}. */
    public WorkerPool(int count) {
        threads = new Thread[count];
        words = new AtomicLongArray((2 * count + 3) * SPACING);
        for (int i = 1; i < count; i++) {
            int thread = i;
            threads[i] = Thread.ofPlatform().daemon().name("treewy-cpu-" + i).start(() -> serve(thread));
        }
    }

    /** Runs the parts. If any throws, the first exception is thrown here, once no thread is in a part. */
    public void run(int parts, Task task) {
        int count = Math.min(parts, threads.length);
        if (count <= 1) {
            runInline(parts, task);
            return;
        }
        this.task = task;
        sharers = count;
        words.setRelease(UNFINISHED, parts);
        for (int thread = count - 1; thread >= 0; thread--) {
            long first = (long) parts * thread / count;
            words.setRelease(share(thread), first * NEXT_ONE + (long) parts * (thread + 1) / count);
        }
        // A worker says that it parks and then looks at its share; this side goes the other way round.
        VarHandle.fullFence();
        for (int thread = 1; thread < count; thread++) {
            wake(thread);
        }
        work(0);
        awaitParts();
        if (failure.get() != null) {
            rethrow();
        }
    }

    public static void runInline(int parts, Task task) {
        for (int part = 0; part < parts; part++) {
            task.run(part, 0);
        }
    }

    private static int share(int thread) {
        return (2 + thread) * SPACING;
    }

    private int parked(int thread) {
        return share(threads.length + thread);
    }

    private static boolean hasParts(long share) {
        return (int) (share >>> Integer.SIZE) < (int) share;
    }

    private void work(int thread) {
        int count = sharers;
        for (int i = 0; i < count; i++) {
            int done = drain((thread + i) % count, thread);
            if (done > 0 && words.addAndGet(UNFINISHED, -done) == 0 && thread != 0) {
                wake(0);
            }
        }
    }

    private int drain(int owner, int thread) {
        boolean own = owner == thread;
        int done = 0;
        for (long share = words.get(share(owner)); hasParts(share); share = words.get(share(owner))) {
            if (words.compareAndSet(share(owner), share, own ? share + NEXT_ONE : share - 1)) {
                try {
                    task.run(own ? (int) (share >>> Integer.SIZE) : (int) share - 1, thread);
                } catch (Throwable e) {
                    failure.compareAndSet(null, e);
                }
                done++;
            }
        }
        return done;
    }

    private void wake(int thread) {
        if (words.get(parked(thread)) == 1 && words.compareAndSet(parked(thread), 1, 0)) {
            LockSupport.unpark(threads[thread]);
        }
    }

    private void awaitParts() {
        long start = System.nanoTime();
        boolean interrupted = false;
        while (words.get(UNFINISHED) > 0) {
            if (!spin(start)) {
                threads[0] = Thread.currentThread();
                words.set(parked(0), 1);
                if (words.get(UNFINISHED) > 0) {
                    LockSupport.park(this);
                }
                words.set(parked(0), 0);
                interrupted |= Thread.interrupted();
            }
        }
        if (interrupted) {
            Thread.currentThread().interrupt();
        }
    }

    private void serve(int thread) {
        while (awaitShare(thread)) {
            work(thread);
        }
    }

    /** Returns false once the pool is closed. */
    private boolean awaitShare(int thread) {
        long start = System.nanoTime();
        while (!closed && !hasParts(words.get(share(thread)))) {
            if (!spin(start)) {
                words.set(parked(thread), 1);
                if (!hasParts(words.get(share(thread)))) {
                    LockSupport.park(this);
                }
                words.set(parked(thread), 0);
                Thread.interrupted(); // An interrupt left set would turn every park into a spin.
                start = System.nanoTime();
            }
        }
        return !closed;
    }

    /** Waits a moment, or returns false once it is time to park. */
    @SuppressWarnings("ThreadPriorityCheck") // Only latency depends on the yield.
    private static boolean spin(long since) {
        long waited = System.nanoTime() - since;
        if (waited < YIELD_NANOS) {
            Thread.onSpinWait();
        } else {
            Thread.yield();
        }
        return waited < SPIN_NANOS;
    }

    private void rethrow() {
        Throwable thrown = failure.getAndSet(null);
        if (thrown instanceof Error error) {
            throw error;
        }
        throw thrown instanceof RuntimeException unchecked ? unchecked : new IllegalStateException(thrown);
    }

    /** Returns once the workers have ended. */
    @Override
    public void close() {
        closed = true;
        boolean interrupted = false;
        for (int thread = 1; thread < threads.length; thread++) {
            LockSupport.unpark(threads[thread]);
            while (threads[thread].isAlive()) {
                try {
                    threads[thread].join();
                } catch (InterruptedException e) {
                    interrupted = true;
                }
            }
        }
        if (interrupted) {
            Thread.currentThread().interrupt();
        }
    }
}
