package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.internal.spi.HostMemory;
import io.github.treewy.core.internal.spi.UserCache;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.model.internal.io.MappedFiles;
import io.github.treewy.model.internal.tensor.MatrixStack;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SegmentAllocator;
import java.nio.file.Path;
import java.util.Collection;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import java.util.function.LongSupplier;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Weights that have been found and checked, but not yet converted.
 *
 * @param <T> what a {@link WeightLoader} makes of them
 */
final class WeightPlan<T> {

    private static final Logger LOG = LoggerFactory.getLogger(WeightPlan.class);

    /** Converted weights stay in memory while all weights take less than this share, which leaves room to repack them. */
    private static final double MEMORY_SHARE = 0.4;

    private final Architecture architecture;
    private final Function<WeightLoader, T> arrange;
    private final Set<MatrixStack> stacks = Collections.newSetFromMap(new IdentityHashMap<>());
    /** The result itself if nothing needs converting. If anything does, it has no memory behind it. */
    private final T outline;

    private final PendingWeights pending = new PendingWeights();

    WeightPlan(Architecture architecture, Function<WeightLoader, T> arrange) {
        this.architecture = architecture;
        this.arrange = arrange;
        outline = arrange.apply(new WeightLoader(architecture, stack -> {
            stacks.add(stack);
            return stack.inPlace().orElseGet(() -> pending.add(stack));
        }));
    }

    /** Asks something of the weights that does not read them. */
    boolean test(Predicate<T> question) {
        return question.test(outline);
    }

    T outline() {
        return outline;
    }

    PendingWeights pending() {
        return pending;
    }

    Collection<MatrixStack> stacks() {
        return stacks;
    }

    T load(String name, Arena arena) {
        return load(name, arena, HostMemory::totalBytes, UserCache::folder);
    }

    /** Where memory is short, converted weights go to a nameless file, whose pages the system can drop and read again. */
    T load(String name, Arena arena, LongSupplier memoryBytes, Supplier<Path> spillFolder) {
        List<MatrixStack> converted =
                stacks.stream().filter(stack -> stack.inPlace().isEmpty()).toList();
        if (converted.isEmpty()) {
            return outline;
        }
        long bytes = bytes(converted);
        Path folder = bytes(stacks) > MEMORY_SHARE * memoryBytes.getAsLong() ? spillFolder.get() : null;
        LOG.info(
                "Converting the {} weights of {} without loss; they take {} MiB {}",
                converted.stream().map(MatrixStack::layout).distinct().sorted().collect(Collectors.joining(", ")),
                name,
                Math.ceilDiv(bytes, 1 << 20),
                folder == null ? "of memory" : "in a temporary file in " + folder);
        SegmentAllocator memory =
                folder == null ? arena : SegmentAllocator.slicingAllocator(MappedFiles.temporary(folder, bytes, arena));
        IdentityHashMap<MatrixStack, List<Weight>> placed = new IdentityHashMap<>();
        return arrange.apply(new WeightLoader(
                architecture,
                stack -> placed.computeIfAbsent(
                        stack,
                        _ -> stack.inPlace().orElseGet(() -> {
                            MemorySegment target = memory.allocate(stack.bytes());
                            stack.convertInto(target);
                            return stack.weightsIn(target);
                        }))));
    }

    private static long bytes(Collection<MatrixStack> stacks) {
        return stacks.stream().mapToLong(MatrixStack::bytes).sum();
    }
}
