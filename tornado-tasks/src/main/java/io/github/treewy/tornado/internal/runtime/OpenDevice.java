package io.github.treewy.tornado.internal.runtime;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.Backend;
import io.github.treewy.tornado.internal.lowering.Dialect;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import uk.ac.manchester.tornado.api.TaskGraph;
import uk.ac.manchester.tornado.api.common.TornadoDevice;
import uk.ac.manchester.tornado.api.exceptions.TornadoOutOfMemoryException;

/**
 * A device in use. TornadoVM keeps a queue for each thread that calls it, and frees only that of the thread that closes,
 * so all calls go through one thread. Its tables are not safe for two at once, so callers hold this object's lock.
 */
final class OpenDevice {
    /** No execution plan has this id. */
    private static final long NO_PLAN = 0;

    final TornadoDevice tornado;
    final Backend.Device listed;
    final @Nullable CudaDriver cuda;
    private final ExecutorService thread;

    OpenDevice(Backend.Device listed, TornadoDevice tornado) {
        this.listed = listed;
        this.tornado = tornado;
        thread = Executors.newSingleThreadExecutor(
                Thread.ofPlatform().name("treewy-" + listed.id()).daemon().factory());
        cuda = TornadoDevices.isCuda(tornado) ? call(this::attach) : null;
    }

    private CudaDriver attach() {
        // Making a queue leaves TornadoVM's context current on this thread.
        tornado.sync(NO_PLAN);
        CudaDriver driver = new CudaDriver();
        tornado.getDeviceContext().reset(NO_PLAN);
        if (driver.ordinal() != number()) {
            throw new BadInputException(
                    BadInputException.Kind.BACKEND_UNAVAILABLE,
                    "TornadoVM would run " + listed.id() + " on the first GPU; set CUDA_VISIBLE_DEVICES=" + number()
                            + " and use cuda:0");
        }
        return driver;
    }

    /** Waits whether or not the caller is interrupted, because the work uses the caller's memory. */
    <T> T call(Supplier<T> work) {
        try {
            return CompletableFuture.supplyAsync(work, thread).join();
        } catch (CompletionException e) {
            if (e.getCause() instanceof Error error) {
                throw error;
            }
            throw e.getCause() instanceof RuntimeException cause ? cause : e;
        }
    }

    void run(Runnable work) {
        call(() -> {
            work.run();
            return true;
        });
    }

    /**
     * A graph that is this device's from the start. Each task is analysed as it is added, and else for the default back
     * end, which is OpenCL and refuses CUDA's intrinsics.
     */
    TaskGraph newGraph(String name) {
        String property = name + ".device";
        System.setProperty(property, tornado.getBackendIndex() + ":" + number());
        try {
            return new TaskGraph(name);
        } finally {
            System.clearProperty(property);
        }
    }

    private int number() {
        return Integer.parseInt(listed.id().substring(listed.id().indexOf(':') + 1));
    }

    Dialect dialect() {
        return cuda == null ? Dialect.PORTABLE : Dialect.CUDA;
    }

    /** OpenCL cannot say what other programs hold, so there this is all of the memory. */
    long freeBytes() {
        return cuda == null ? tornado.getMaxGlobalMemory() : cuda.freeBytes();
    }

    /** The error for a user, which names this device and what its driver has to say. */
    BadInputException explain(Throwable failure) {
        if (failure instanceof BadInputException explained) {
            return explained;
        }
        Throwable cause = failure;
        try {
            if (cuda != null && !(failure instanceof CudaDriver.Failure)) {
                cuda.requireSound();
            }
        } catch (CudaDriver.Failure spoilt) {
            spoilt.addSuppressed(failure);
            cause = spoilt;
        }
        if (cause instanceof TornadoOutOfMemoryException
                || (cause instanceof CudaDriver.Failure it && it.outOfMemory)) {
            return DeviceLimits.tooLittle(this + " ran out (" + Failures.reason(cause) + ")", cause);
        }
        return new BadInputException(
                BadInputException.Kind.BACKEND_UNAVAILABLE,
                this + " failed: " + Failures.reason(cause) + "; "
                        + Sdk.running().remedy(),
                cause);
    }

    @Override
    public String toString() {
        return listed.id() + " (" + listed.name() + ")";
    }
}
