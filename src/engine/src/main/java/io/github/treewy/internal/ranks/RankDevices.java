package io.github.treewy.internal.ranks;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.internal.spi.Backend;
import io.github.treewy.core.internal.spi.Backends;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Gives each rank on a machine a device of its own. */
public final class RankDevices {
    static final String CUDA_VARIABLE = "CUDA_VISIBLE_DEVICES";

    private RankDevices() {}

    /**
     * TornadoVM uses only the first GPU that CUDA shows, so a rank is shown one. Ranks take turns through a list that is
     * too short, which also leaves a rank the single GPU that Slurm gave it.
     *
     * @param listed the user's own value of the variable
     */
    public static String visibleGpu(@Nullable String listed, int index) {
        String[] gpus = listed == null ? new String[] {String.valueOf(index)} : listed.split(",", -1);
        return gpus[index % gpus.length].strip();
    }

    /** Of the OpenCL GPUs, a rank takes the one so many after rank 0's. Any other device has the same id on all ranks. */
    static Backends.Choice choose(BackendOptions options, int index) {
        Backends.Choice first = Backends.choose(options);
        List<Backend.Device> gpus = first.backend().devices().stream()
                .filter(device -> device.gpu() && device.id().startsWith("opencl:"))
                .toList();
        int at = gpus.indexOf(first.device());
        return at < 0 ? first : new Backends.Choice(first.backend(), gpus.get((at + index) % gpus.size()), options);
    }
}
