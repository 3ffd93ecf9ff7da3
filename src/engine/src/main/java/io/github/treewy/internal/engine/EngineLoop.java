package io.github.treewy.internal.engine;

import io.github.treewy.Generation;
import io.github.treewy.GenerationListener;
import io.github.treewy.Request;
import io.github.treewy.core.BadInputException;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Shares an engine among threads. One drives it at a time: a caller of {@link #generate}, or else a thread of its own,
 * which the first {@link #submit} starts. Listeners run on the driver, and must not block.
 */
public final class EngineLoop implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(EngineLoop.class);

    private final Engine engine;
    private final ReentrantLock driving = new ReentrantLock(true);
    private @Nullable Thread thread;
    private volatile boolean closing;

    /** The engine stays the caller's, to be closed after this loop. */
    public EngineLoop(Engine engine) {
        this.engine = engine;
    }

    public Engine engine() {
        return engine;
    }

    /** Drives the engine on this thread until these requests have ended. Submitted ones advance with them. */
    public List<Generation> generate(List<Request> requests, GenerationListener listener) {
        requireOutsideListener();
        driving.lock();
        try {
            requireOpen();
            return engine.generate(requests, listener);
        } finally {
            driving.unlock();
        }
    }

    /** Queues a sequence from {@link Engine#prepare}. */
    public synchronized void submit(Sequence sequence) {
        requireOpen();
        engine.add(sequence);
        if (thread == null) {
            thread = Thread.ofPlatform().name("treewy-engine").daemon().start(this::run);
        }
        LockSupport.unpark(thread);
    }

    private void run() {
        while (!closing) {
            // Waiting for the lock can use up an unpark, so the queue is asked once more.
            if (!step() && !engine.hasArrivals() && !closing) {
                Thread.interrupted(); // Only close() ends this thread, and a park would not wait with the flag set.
                LockSupport.park(this);
            }
        }
    }

    private boolean step() {
        boolean healthy = engine.failure().isEmpty();
        driving.lock();
        try {
            return !closing && engine.step();
        } catch (RuntimeException | Error e) {
            // Every request has the cause by now, and later ones get it from the next step.
            if (healthy) {
                LOG.error("The engine has failed: {}", e instanceof BadInputException ? e.getMessage() : e.toString());
            }
            return false;
        } finally {
            driving.unlock();
        }
    }

    /** Refuses a call that would wait for the very step that it is made from. */
    public void requireOutsideListener() {
        if (driving.isHeldByCurrentThread()) {
            throw new IllegalStateException("a listener cannot generate or close; use submit, or another thread");
        }
    }

    private void requireOpen() {
        if (closing) {
            throw new IllegalStateException("this TreeWy is closed");
        }
    }

    /** Waits for the step or the {@link #generate} in progress, and cancels what is left. */
    @Override
    public void close() {
        synchronized (this) {
            closing = true;
            LockSupport.unpark(thread);
        }
        driving.lock();
        try {
            engine.abort(new CancellationException("the engine was closed"));
        } finally {
            driving.unlock();
        }
    }
}
