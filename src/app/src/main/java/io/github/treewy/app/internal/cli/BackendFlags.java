package io.github.treewy.app.internal.cli;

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

    @Option(names = "--threads", paramLabel = "N", description = "Threads of the CPU back end. Default: all cores.")
    private @Nullable Integer threads;

    @Option(names = "--staged", description = "On TornadoVM, launch the four named stages, not the fused kernels.")
    private boolean staged;

    @Option(names = "--no-cuda-graphs", description = "On CUDA, launch each kernel; do not replay graphs.")
    private boolean noCudaGraphs;

    public BackendOptions options() {
        BackendOptions options =
                BackendOptions.named(backend).withStagedKernels(staged).withCudaGraphs(!noCudaGraphs);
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
        if (staged) {
            arguments.add("--staged");
        }
        if (noCudaGraphs) {
            arguments.add("--no-cuda-graphs");
        }
        return arguments;
    }
}
