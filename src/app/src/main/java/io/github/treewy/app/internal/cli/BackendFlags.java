package io.github.treewy.app.internal.cli;

import io.github.treewy.app.internal.ranks.Job;
import io.github.treewy.app.internal.ranks.RankStrategy;
import io.github.treewy.core.BackendOptions;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The flags that choose where kernels run. */
public final class BackendFlags {
    @Option(
            names = "--backend",
            paramLabel = "auto|cpu|tornado",
            description = "Default: auto, which is tornado where there is a GPU.")
    private String backend = "auto";

    @Option(names = "--device", paramLabel = "ID", description = "An id or part of a name from `treewy devices`.")
    private @Nullable String device;

    @Option(
            names = "--threads",
            paramLabel = "N",
            description = "Threads of the CPU back end, in each rank. Default: all cores, shared among the ranks.")
    private @Nullable Integer threads;

    @Option(
            names = {RankStrategy.FLAG, "-tp"},
            paramLabel = "N",
            description = "Split a model among N ranks, each with its own device. Needs Open MPI. Default: 1.")
    private int ranks = 1;

    @Option(names = "--staged", description = "On TornadoVM, launch the four named stages, not the fused kernels.")
    private boolean staged;

    @Option(names = "--no-cuda-graphs", description = "On CUDA, launch each kernel; do not replay graphs.")
    private boolean noCudaGraphs;

    public BackendOptions options() {
        BackendOptions options = BackendOptions.named(backend)
                .withStagedKernels(staged)
                .withCudaGraphs(!noCudaGraphs)
                .withTensorParallelSize(ranks);
        if (ranks > 1) {
            options = options.withThreads(Job.threads(ranks));
        }
        if (device != null) {
            options = options.withDevice(device);
        }
        return threads == null ? options : options.withThreads(threads);
    }

    List<String> arguments() {
        List<String> arguments = new ArrayList<>(List.of("--backend=" + backend));
        if (device != null) {
            arguments.add("--device=" + device);
        }
        if (threads != null) {
            arguments.add("--threads=" + threads);
        }
        if (ranks > 1) {
            arguments.add(RankStrategy.FLAG + "=" + ranks);
        }
        if (staged) {
            arguments.add("--staged");
        }
        if (noCudaGraphs) {
            arguments.add("--no-cuda-graphs");
        }
        return arguments;
    }
}
