package io.github.treewy.app.internal.serve;

import io.github.treewy.Generation;
import io.github.treewy.GenerationListener;
import io.github.treewy.PreparedRequest;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;

/** Bounds how many sequences the engine has, running or waiting. */
final class Admission implements AutoCloseable {
    private final int capacity;
    private final List<CompletableFuture<Generation>> admitted = new ArrayList<>();
    private boolean closed;

    Admission(int capacity) {
        this.capacity = capacity;
    }

    /** Refuses a call that has no room now, before any work goes into it. */
    synchronized void requireRoom(int count) {
        if (closed) {
            throw ApiError.shuttingDown();
        }
        if (count > capacity) {
            throw ApiError.invalid(
                    "prompt",
                    "the prompts, times 'n', make " + count + " choices, but the server takes " + capacity
                            + " at once");
        }
        if (unfinished() + count > capacity) {
            throw new ApiError(429, "queue_full", null, "the server's queue is full; try again shortly");
        }
    }

    /** Submits all of the requests, each with its listener, or none. */
    synchronized List<CompletableFuture<Generation>> submit(
            List<PreparedRequest> requests, List<? extends GenerationListener> listeners) {
        requireRoom(requests.size());
        List<CompletableFuture<Generation>> results = IntStream.range(0, requests.size())
                .mapToObj(i -> requests.get(i).submit(listeners.get(i)))
                .toList();
        admitted.addAll(results);
        return results;
    }

    synchronized int unfinished() {
        admitted.removeIf(CompletableFuture::isDone);
        return admitted.size();
    }

    /** Cancels what is left. */
    @Override
    public synchronized void close() {
        closed = true;
        admitted.forEach(result -> result.cancel(false));
    }
}
