package io.github.treewy.core.internal.cpu.threads;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.Set;
import java.util.concurrent.BrokenBarrierException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicIntegerArray;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class WorkerPoolTest {
    @ParameterizedTest
    @ValueSource(ints = {1, 2, 3, 16})
    void everyPartRunsOnceAndNoTwoThreadsShareANumber(int threads) {
        AtomicIntegerArray busy = new AtomicIntegerArray(threads);
        try (WorkerPool pool = new WorkerPool(threads)) {
            for (int round = 0; round < 1000; round++) {
                int[] runs = new int[round % 41];
                pool.run(runs.length, (part, thread) -> {
                    assertThat(busy.incrementAndGet(thread)).isOne();
                    runs[part]++;
                    busy.decrementAndGet(thread);
                });
                for (int count : runs) {
                    assertThat(count).isOne();
                }
            }
        }
    }

    @Test
    void theShareOfAStalledThreadIsTakenOver() {
        CountDownLatch others = new CountDownLatch(19);
        try (WorkerPool pool = new WorkerPool(2)) {
            pool.run(20, (part, thread) -> {
                if (part == 10) {
                    uninterrupted(others::await);
                } else {
                    others.countDown();
                }
            });
        }
        assertThat(others.getCount()).isZero();
    }

    @Test
    void idleWorkersParkAndWakeForTheNextTask() throws InterruptedException {
        try (WorkerPool pool = new WorkerPool(3)) {
            Set<Thread> workers = workersOf(pool, 3);
            for (Thread worker : workers) {
                while (worker.getState() != Thread.State.WAITING) {
                    Thread.sleep(1);
                }
            }
            assertThat(workersOf(pool, 3)).hasSize(2).isEqualTo(workers);
        }
    }

    @Test
    void aWorkersExceptionReachesTheCallerAndThePoolGoesOn() {
        CyclicBarrier both = new CyclicBarrier(2);
        RuntimeException failure = new IllegalArgumentException("from a worker");
        try (WorkerPool pool = new WorkerPool(2)) {
            Task failing = (part, thread) -> {
                uninterrupted(both::await);
                if (thread == 1) {
                    throw failure;
                }
            };
            assertThatThrownBy(() -> pool.run(2, failing)).isSameAs(failure);

            AtomicInteger runs = new AtomicInteger();
            pool.run(5, (part, thread) -> runs.incrementAndGet());
            assertThat(runs).hasValue(5);
        }
    }

    @Test
    void anInterruptedCallerStillWaitsForItsPartsAndStaysInterrupted() {
        CyclicBarrier both = new CyclicBarrier(2);
        AtomicInteger finished = new AtomicInteger();
        try (WorkerPool pool = new WorkerPool(2)) {
            pool.run(2, (part, thread) -> {
                uninterrupted(both::await);
                if (thread == 0) {
                    Thread.currentThread().interrupt();
                } else {
                    uninterrupted(() -> Thread.sleep(50));
                }
                finished.incrementAndGet();
            });
            assertThat(Thread.interrupted()).isTrue();
            assertThat(finished).hasValue(2);
        }
    }

    @Test
    void closeEndsTheThreads() {
        WorkerPool pool = new WorkerPool(4);
        Set<Thread> workers = workersOf(pool, 4);
        pool.close();
        assertThat(workers).hasSize(3).noneMatch(Thread::isAlive);
    }

    /** Runs a task that ends only once every thread is inside it. */
    private static Set<Thread> workersOf(WorkerPool pool, int threads) {
        Set<Thread> seen = ConcurrentHashMap.newKeySet();
        CyclicBarrier all = new CyclicBarrier(threads);
        pool.run(threads, (part, thread) -> {
            seen.add(Thread.currentThread());
            uninterrupted(all::await);
        });
        seen.remove(Thread.currentThread());
        return seen;
    }

    private interface Waiting {
        void run() throws InterruptedException, BrokenBarrierException;
    }

    private static void uninterrupted(Waiting waiting) {
        try {
            waiting.run();
        } catch (InterruptedException | BrokenBarrierException e) {
            throw new AssertionError(e);
        }
    }
}
