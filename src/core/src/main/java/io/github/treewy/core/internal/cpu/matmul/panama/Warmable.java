package io.github.treewy.core.internal.cpu.matmul.panama;

import java.lang.foreign.Arena;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import java.util.function.ObjLongConsumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A kernel that is written on first use, and can be run on dummy data until the JIT has compiled it.
 *
 * <p>Until then vector code is a hundred times slower. Running it on a large weight would take the cores from the
 * compiler, and the long loops would make it compile everything twice. Waiting is quicker.
 */
final class Warmable<T> {
    /** Zeros, enough for every kernel's trial. Trials may race on it, as no result is used. */
    static final long ZEROS = Arena.global().allocate(1 << 16, 64).address();

    /** C2 starts after 5,000 calls. Most are idle ones, which cost the interpreter nothing. */
    private static final int IDLE_CALLS = 50;

    private static final int EAGER_TRIALS = 6000 / IDLE_CALLS;

    /** A compiled trial takes about a microsecond, and an interpreted one hundreds. */
    private static final long COMPILED_NANOS = 8000;

    private static final long PAUSE_NANOS = 8_000_000;
    private static final long PATIENCE_NANOS = 5_000_000_000L;

    /** Set once a wait was in vain, as it is without C2 or with emulated vectors. */
    private static volatile boolean hopeless;

    private final Supplier<T> write;
    private final ObjLongConsumer<T> trial;
    private final AtomicBoolean started = new AtomicBoolean();
    private volatile @Nullable T kernel;
    private volatile boolean warm;

    /**
     * Writes nothing yet.
     *
     * @param trial a short call with the given first address. It takes every loop at least twice, or the JIT would leave
     *     the loop out.
     */
    Warmable(Supplier<T> write, ObjLongConsumer<T> trial) {
        this.write = write;
        this.trial = trial;
    }

    T get(boolean warmed) {
        if (warmed && !warm) {
            warm();
        }
        T written = kernel;
        return written != null ? written : writeOnce();
    }

    /** Starts warming on a thread that ends when it is done. */
    void warmInBackground() {
        if (!started.getAndSet(true)) {
            Thread.ofPlatform().daemon().name("treewy-warm-up").start(this::warm);
        }
    }

    private synchronized T writeOnce() {
        T written = kernel;
        if (written == null) {
            written = write.get();
            kernel = written;
        }
        return written;
    }

    private synchronized void warm() {
        T written = writeOnce();
        long deadline = System.nanoTime() + PATIENCE_NANOS;
        for (int trials = 0; !warm && !hopeless; trials++) {
            for (int i = 0; i < IDLE_CALLS; i++) {
                trial.accept(written, 0);
            }
            trial.accept(written, ZEROS); // Refills the caches after a pause.
            long start = System.nanoTime();
            trial.accept(written, ZEROS);
            warm = System.nanoTime() - start < COMPILED_NANOS;
            if (start - deadline > 0) {
                hopeless = true;
            } else if (trials > EAGER_TRIALS) {
                LockSupport.parkNanos(PAUSE_NANOS);
            }
        }
        warm = true;
    }
}
