package io.github.treewy.internal.load;

import com.sun.management.OperatingSystemMXBean;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.internal.ranks.RankGroup;
import io.github.treewy.model.internal.checkpoint.ModelWeights;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalLong;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** What a device would have left with a model's weights on it. */
public final class FreeMemory {
    private static final Logger LOG = LoggerFactory.getLogger(FreeMemory.class);
    private static final Pattern AVAILABLE = Pattern.compile("MemAvailable:\\s+(\\d+) kB");

    private FreeMemory() {}

    /** Empty if the device does not say. With several ranks, it is what each has. */
    public static OptionalLong beside(ModelWeights weights, Backends.Choice choice) {
        OptionalLong free = choice.device().sharesHostMemory()
                ? OptionalLong.of(onHost())
                : choice.backend().freeBytes(choice.device());
        int ranks = choice.options().tensorParallelSize();
        int sharers =
                ranks == 1 || choice.device().gpu() ? 1 : RankGroup.led(ranks).ranksHere();
        return free.isEmpty()
                ? free
                : OptionalLong.of(Math.max(0, free.getAsLong() / sharers - bytes(weights) / ranks));
    }

    /** The JVM's total is a container's limit where there is one. Its free figure leaves out the page cache. */
    private static long onHost() {
        long total =
                ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class).getTotalMemorySize();
        try {
            Matcher available = AVAILABLE.matcher(Files.readString(Path.of("/proc/meminfo")));
            if (available.find()) {
                return Math.min(total, Long.parseLong(available.group(1)) << 10);
            }
        } catch (IOException e) {
            LOG.debug("The system does not say how much memory is available; taking two thirds of it to be", e);
        }
        return total / 3 * 2;
    }

    private static long bytes(ModelWeights weights) {
        List<Weight> matrices = new ArrayList<>(List.of(weights.embedding(), weights.head()));
        List<ModelWeights.Block> blocks = new ArrayList<>(weights.blocks());
        if (weights.mtp() != null) {
            matrices.add(weights.mtp().fc());
            blocks.add(weights.mtp().block());
        }
        for (ModelWeights.Block block : blocks) {
            matrices.addAll(
                    switch (block.mixer()) {
                        case ModelWeights.GatedDelta delta ->
                            List.of(delta.qkv(), delta.z(), delta.a(), delta.b(), delta.out());
                        case ModelWeights.Attention attention ->
                            List.of(attention.queryAndGate(), attention.k(), attention.v(), attention.out());
                    });
            ModelWeights.Dense dense = switch (block.mlp()) {
                case ModelWeights.Dense only -> only;
                case ModelWeights.Sparse sparse -> {
                    List.of(sparse.gates(), sparse.ups(), sparse.downs()).forEach(matrices::addAll);
                    yield sparse.shared();
                }
            };
            matrices.addAll(List.of(dense.gate(), dense.up(), dense.down()));
        }
        return matrices.stream()
                .distinct()
                .mapToLong(matrix -> matrix.data().byteSize())
                .sum();
    }
}
