package io.github.treewy.lab.internal.compare;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Java beside hand CUDA.
 *
 * @param nvcc its version
 * @param gpu the GPU on which the rounds were timed, if they were
 * @param timing a sentence on how the rounds were timed, or why not
 * @param kernels every kernel of the product, and the hand kernels
 */
public record Comparison(
        String nvcc,
        @Nullable String gpu,
        String timing,
        List<MeasuredRound> rounds,
        List<MeasuredProduct> products,
        List<CompiledKernel> kernels) {
    /** The hand kernel's round of the same job. */
    public MeasuredRound handOf(MeasuredRound round) {
        return rounds.stream()
                .filter(other -> other.origin().equals(Origin.HAND) && other.sameJob(round))
                .findFirst()
                .orElseThrow();
    }

    /** The hand kernels' product of the same job. */
    public MeasuredProduct handOf(MeasuredProduct product) {
        return products.stream()
                .filter(other -> other.origin().equals(Origin.HAND) && other.sameJob(product))
                .findFirst()
                .orElseThrow();
    }

    /** The most that one of a round's kernels takes. */
    public int registersOf(MeasuredRound round, String architecture) {
        return kernelsOf(round).stream()
                .mapToInt(kernel -> kernel.on(architecture).registers())
                .max()
                .orElseThrow();
    }

    /** The kernels that a round launches, in order. */
    public List<CompiledKernel> kernelsOf(MeasuredRound round) {
        return named(round.kernels());
    }

    public List<CompiledKernel> named(List<String> names) {
        return names.stream()
                .map(name -> kernels.stream()
                        .filter(kernel -> kernel.name().equals(name))
                        .findFirst()
                        .orElseThrow())
                .toList();
    }
}
