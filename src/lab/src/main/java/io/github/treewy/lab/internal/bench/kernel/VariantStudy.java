package io.github.treewy.lab.internal.bench.kernel;

import io.github.treewy.app.internal.report.Figures;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.lab.internal.compare.CudaLab;
import io.github.treewy.lab.internal.compare.MeasuredRound;
import io.github.treewy.lab.internal.compare.Variant;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The user's kernels in {@code bench kernel}. Java ones race with ours through TornadoVM; CUDA ones need an NVIDIA GPU
 * for a time.
 */
final class VariantStudy implements AutoCloseable {
    private final List<Variant> variants;
    private final Map<Variant, Backends.Choice> backends = new LinkedHashMap<>();
    private final PrintWriter progress;
    private final @Nullable CudaLab lab;

    VariantStudy(List<Variant> variants, Backends.Choice choice, StateType stateType, PrintWriter progress) {
        this.variants = variants;
        this.progress = progress;
        if (variants.isEmpty()) {
            lab = null;
            return;
        }
        if (!choice.backend().name().equals("tornado") || stateType != StateType.F32) {
            throw new BadInputException("--variant needs --backend tornado and f32 states");
        }
        CudaLab opened = CudaLab.open();
        lab = opened;
        variants.forEach(opened::requireFound);
        variants.stream()
                .filter(variant -> !variant.isCuda())
                .forEach(variant -> backends.put(variant, opened.withVariant(choice, variant)));
    }

    /** The back end that runs each Java variant. */
    Map<Variant, Backends.Choice> backends() {
        return backends;
    }

    /** Checks each CUDA variant at a point of one sequence, and returns the times that could be taken. */
    List<Timing> measureCuda(Work work) {
        List<Timing> timings = new ArrayList<>();
        for (Variant variant : variants) {
            if (lab == null || !variant.isCuda()) {
                continue;
            }
            if (work.batch() > 1) {
                progress.println("  left out: " + variant.label() + " is CUDA, which is timed at batch 1");
                continue;
            }
            MeasuredRound round = lab.measure(variant, Work.HEADS, work.tree());
            progress.println("  " + variant.label() + ": error " + Figures.of(round.error()) + " and "
                    + Figures.bytes(round.traffic().bytes()) + " moved a layer, in the host harness"
                    + (round.times().isEmpty() ? "; NOT TIMED, since there is no NVIDIA GPU" : ""));
            round.times().stream()
                    .findFirst()
                    .ifPresent(time -> timings.add(new Timing(
                            work.nodes(),
                            variant.label(),
                            time.launcher(),
                            time.medianMicros() * work.layers() / 1e3,
                            1,
                            work.layers(),
                            work.stateType(),
                            "cuda:0",
                            0,
                            0,
                            null,
                            null,
                            null,
                            0,
                            0,
                            round.error())));
        }
        return timings;
    }

    @Override
    public void close() {
        if (lab != null) {
            lab.close();
        }
    }
}
