package io.github.treewy.lab.internal.bench.kernel;

import com.sun.management.ThreadMXBean;
import java.lang.management.CompilationMXBean;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.LockSupport;

/** Times several things in turn, again and again, so that a change in the machine's speed falls on all alike. */
final class Race {
    private static final int LEAST_REPEATS = 3;
    private static final long WARM_UP_NANOS = Duration.ofSeconds(3).toNanos();
    /** Long enough for the last runner's workers to stop spinning. */
    private static final long PAUSE_NANOS = Duration.ofMillis(3).toNanos();

    private static final ThreadMXBean THREADS = ManagementFactory.getPlatformMXBean(ThreadMXBean.class);

    private Race() {}

    /** Each is for one round. The bytes are those that all threads allocate on the Java heap. */
    record Result(double medianMillis, double fastestMillis, long allocatedBytes, int repeats) {}

    static List<Result> run(List<? extends Timed> runners, Duration budget) {
        warmUp(runners);
        List<List<Sample>> samples =
                runners.stream().<List<Sample>>map(_ -> new ArrayList<>()).toList();
        long start = System.nanoTime();
        for (int repeat = 0; repeat < LEAST_REPEATS || System.nanoTime() - start < budget.toNanos(); repeat++) {
            for (int i = 0; i < runners.size(); i++) {
                samples.get(i).add(sample(runners.get(i)));
            }
        }
        return samples.stream().map(Race::summarise).toList();
    }

    /** Runs each until the JIT has gone quiet and the runner allocates no less than it did the time before. */
    private static void warmUp(List<? extends Timed> runners) {
        CompilationMXBean jit = ManagementFactory.getCompilationMXBean();
        for (Timed runner : runners) {
            long start = System.nanoTime();
            long compiling;
            double allocated = Double.POSITIVE_INFINITY;
            boolean improving;
            do {
                compiling = jit.getTotalCompilationTime();
                double now = sample(runner).bytes();
                improving = now > 0 && now < allocated;
                allocated = now;
                improving |= now > 1 << 20 || jit.getTotalCompilationTime() > compiling;
            } while (improving && System.nanoTime() - start < WARM_UP_NANOS);
        }
    }

    private record Sample(double millis, double bytes) {}

    private static Sample sample(Timed runner) {
        LockSupport.parkNanos(PAUSE_NANOS);
        long allocated = THREADS.getTotalThreadAllocatedBytes();
        long start = System.nanoTime();
        double rounds = runner.sample();
        long nanos = System.nanoTime() - start;
        long bytes = THREADS.getTotalThreadAllocatedBytes() - allocated;
        return new Sample(nanos / 1e6 / rounds, bytes / rounds);
    }

    private static Result summarise(List<Sample> samples) {
        double[] millis = samples.stream().mapToDouble(Sample::millis).sorted().toArray();
        double[] bytes = samples.stream().mapToDouble(Sample::bytes).sorted().toArray();
        return new Result(median(millis), millis[0], Math.round(median(bytes)), millis.length);
    }

    private static double median(double[] sorted) {
        return (sorted[(sorted.length - 1) / 2] + sorted[sorted.length / 2]) / 2;
    }
}
