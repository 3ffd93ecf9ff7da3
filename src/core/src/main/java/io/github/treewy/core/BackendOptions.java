package io.github.treewy.core;

import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Where the kernels run. Immutable: each {@code with} method returns a changed copy. */
public final class BackendOptions {
    private static final int MAX_THREADS = 1024;
    private static final int MAX_RANKS = 1024;

    private final String backend;
    private final @Nullable String device;
    private final int threads;
    private final boolean stagedKernels;
    private final boolean cudaGraphs;
    private final int tensorParallelSize;

    private BackendOptions(
            String backend,
            @Nullable String device,
            int threads,
            boolean stagedKernels,
            boolean cudaGraphs,
            int tensorParallelSize) {
        this.backend = backend;
        this.device = device;
        this.threads = threads;
        this.stagedKernels = stagedKernels;
        this.cudaGraphs = cudaGraphs;
        this.tensorParallelSize = tensorParallelSize;
    }

    /** TornadoVM where it finds a GPU, else the CPU back end on every core. */
    public static BackendOptions auto() {
        return named("auto");
    }

    /** {@code auto}, {@code cpu} or {@code tornado}. A named back end that cannot run is an error, never a fallback. */
    public static BackendOptions named(String backend) {
        return new BackendOptions(
                backend, null, Math.min(MAX_THREADS, Runtime.getRuntime().availableProcessors()), false, true, 1);
    }

    /** A device id as {@code treewy devices} lists it, or a part of the device's name. */
    public BackendOptions withDevice(String device) {
        return new BackendOptions(backend, device, threads, stagedKernels, cudaGraphs, tensorParallelSize);
    }

    /** Threads of the CPU back end. */
    public BackendOptions withThreads(int threads) {
        if (threads < 1 || threads > MAX_THREADS) {
            throw new BadInputException("threads must be from 1 to " + MAX_THREADS + ", not " + threads);
        }
        return new BackendOptions(backend, device, threads, stagedKernels, cudaGraphs, tensorParallelSize);
    }

    /** On TornadoVM, launches the four named stages one by one in place of the fused kernels. */
    public BackendOptions withStagedKernels(boolean stagedKernels) {
        return new BackendOptions(backend, device, threads, stagedKernels, cudaGraphs, tensorParallelSize);
    }

    /** Whether TornadoVM's CUDA back end replays steps as CUDA graphs. On by default. */
    public BackendOptions withCudaGraphs(boolean cudaGraphs) {
        return new BackendOptions(backend, device, threads, stagedKernels, cudaGraphs, tensorParallelSize);
    }

    /**
     * Splits a model among so many MPI ranks, each with a device and threads of its own. Above 1, the process must have
     * joined them with {@code Ranks.join}. A memory budget then counts for each rank.
     */
    public BackendOptions withTensorParallelSize(int tensorParallelSize) {
        if (tensorParallelSize < 1 || tensorParallelSize > MAX_RANKS) {
            throw new BadInputException(
                    "the tensor-parallel size must be from 1 to " + MAX_RANKS + ", not " + tensorParallelSize);
        }
        return new BackendOptions(backend, device, threads, stagedKernels, cudaGraphs, tensorParallelSize);
    }

    public int tensorParallelSize() {
        return tensorParallelSize;
    }

    public String backend() {
        return backend;
    }

    public Optional<String> device() {
        return Optional.ofNullable(device);
    }

    public int threads() {
        return threads;
    }

    public boolean stagedKernels() {
        return stagedKernels;
    }

    public boolean cudaGraphs() {
        return cudaGraphs;
    }
}
