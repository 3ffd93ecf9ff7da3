package io.github.treewy.core.internal.spi;

import io.github.treewy.core.Activations;
import java.util.List;
import java.util.stream.Stream;

/**
 * Steps with distinct names that share buffers. Every buffer keeps its contents from one run to the next.
 *
 * @param pools the buffers that hold sequences' memory, within which the host may copy
 */
public record Program(Limits limits, List<Step> steps, List<Buffer> pools, Activations activations) {
    public Program {
        steps = List.copyOf(steps);
        pools = List.copyOf(pools);
    }

    /** A program that rounds no activations. */
    public Program(Limits limits, List<Step> steps, List<Buffer> pools) {
        this(limits, steps, pools, Activations.F32);
    }

    /** Every buffer, once. */
    public List<Buffer> buffers() {
        Stream<Buffer> used =
                steps.stream().flatMap(step -> step.ops().stream()).flatMap(op -> op.buffers().stream());
        return Stream.concat(pools.stream(), used).distinct().toList();
    }
}
