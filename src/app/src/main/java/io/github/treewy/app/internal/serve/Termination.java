package io.github.treewy.app.internal.serve;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;

/** Holds the JVM after SIGTERM or SIGINT until the server has drained, and then lets it exit with 0. */
final class Termination implements AutoCloseable {
    private final CountDownLatch signalled = new CountDownLatch(1);
    private final CompletableFuture<Boolean> drained = new CompletableFuture<>();
    private final Thread hook = new Thread(this::hold, "treewy-termination");

    Termination() {
        Runtime.getRuntime().addShutdownHook(hook);
    }

    private void hold() {
        signalled.countDown();
        // The JVM's own code would be 128 plus the signal, which supervisors take for a failure.
        if (drained.join()) {
            Runtime.getRuntime().halt(0);
        }
    }

    /** Returns whether, within the limit, a signal came or this thread was interrupted. */
    boolean await(Duration limit) {
        try {
            return signalled.await(limit.toNanos(), TimeUnit.NANOSECONDS);
        } catch (InterruptedException e) {
            Runtime.getRuntime().removeShutdownHook(hook);
            return true;
        }
    }

    void drained() {
        drained.complete(true);
    }

    @Override
    public void close() {
        drained.complete(false);
    }
}
