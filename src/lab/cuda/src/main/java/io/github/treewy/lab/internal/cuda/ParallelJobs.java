package io.github.treewy.lab.internal.cuda;

import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import java.util.function.Function;

/** Runs jobs side by side, one for each core, and each job only once. */
final class ParallelJobs<K, V> {
    private static final Semaphore COMPILERS = cores();

    private final Map<K, CompletableFuture<V>> started = new ConcurrentHashMap<>();
    private final Function<K, V> work;
    private final Semaphore cores;

    private ParallelJobs(Function<K, V> work, Semaphore cores) {
        this.work = work;
        this.cores = cores;
    }

    /** All such jobs share the cores, so none may wait for another. */
    static <K, V> ParallelJobs<K, V> ofCompiler(Function<K, V> work) {
        return new ParallelJobs<>(work, COMPILERS);
    }

    /** Jobs that may wait for a compiler. */
    static <K, V> ParallelJobs<K, V> ofOwnCores(Function<K, V> work) {
        return new ParallelJobs<>(work, cores());
    }

    /** Starts a job that will be wanted later. */
    void start(K key) {
        CompletableFuture<V> _ = future(key);
    }

    V get(K key) {
        try {
            return future(key).join();
        } catch (CompletionException e) {
            throw e.getCause() instanceof RuntimeException cause ? cause : e;
        }
    }

    List<V> all(List<K> keys) {
        keys.forEach(this::start);
        return keys.stream().map(this::get).toList();
    }

    private CompletableFuture<V> future(K key) {
        return started.computeIfAbsent(
                key,
                _ -> CompletableFuture.supplyAsync(
                        () -> onCore(key), job -> Thread.ofPlatform().daemon().start(job)));
    }

    private V onCore(K key) {
        cores.acquireUninterruptibly();
        try {
            return work.apply(key);
        } finally {
            cores.release();
        }
    }

    private static Semaphore cores() {
        return new Semaphore(Runtime.getRuntime().availableProcessors(), true);
    }
}
