package io.github.treewy.lab.internal.cuda;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.lab.internal.compare.MeasuredRound.Time;
import io.github.treewy.lab.internal.compare.Origin;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The timed part of a comparison. What fails on the GPU is reported and not timed, and the rest goes on. */
final class GpuSession {
    private static final Logger LOG = LoggerFactory.getLogger(GpuSession.class);
    private static final String NO_GPU = "none ";

    private final Toolchain chain;
    private final CudaDevice gpu;
    private final Timer timer;
    private final Supplier<BackendOptions> product;
    private final String description;
    private final Set<String> failures = new LinkedHashSet<>();

    /** The product's back end is asked for only where there is a GPU. */
    GpuSession(Toolchain chain, CudaDevice gpu, Timer timer, Supplier<BackendOptions> product) {
        this.chain = chain;
        this.gpu = gpu;
        this.timer = timer;
        this.product = product;
        try (ChildProcess probe = gpu.start()) {
            description = probe.ask("describe");
        }
    }

    /** The GPU's name, or null if there is none to use. */
    @Nullable
    String name() {
        return description.startsWith(NO_GPU) ? null : description;
    }

    List<Time> time(RoundCase job, Origin origin) {
        List<Time> times = new ArrayList<>();
        attempt(origin + " in the shared launcher", () -> times.addAll(timer.inLauncher(job, chain.on(origin, gpu))));
        VariantKernel variant = chain.variant(origin);
        boolean cudaAlone = origin.equals(Origin.HAND)
                || (variant != null && variant.variant().isCuda());
        for (boolean graphs : cudaAlone ? List.<Boolean>of() : List.of(false, true)) {
            attempt(origin + " through TornadoVM", () -> {
                BackendOptions options = product.get().withStagedKernels(origin.equals(Origin.JAVA_STAGED));
                Backends.Choice backend = Backends.choose(options.withCudaGraphs(graphs));
                times.add(timer.inTornado(job, variant == null ? backend : variant.on(backend)));
            });
        }
        return times;
    }

    /** For the report: what was timed, and what was not. */
    String outcome() {
        if (name() == null) {
            return "Timing was not measured: there is no usable NVIDIA GPU (" + description.substring(NO_GPU.length())
                    + ").";
        }
        return "Timed on " + description + ", after a check of the results and a warm-up." + String.join("", failures);
    }

    private void attempt(String what, Runnable timing) {
        try {
            timing.run();
        } catch (RuntimeException e) {
            LOG.debug("Could not time {}", what, e);
            failures.add(" NOT TIMED, " + what + ": " + e.getMessage() + ".");
        }
    }
}
