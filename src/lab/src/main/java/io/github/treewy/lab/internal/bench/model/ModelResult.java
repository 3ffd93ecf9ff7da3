package io.github.treewy.lab.internal.bench.model;

import com.fasterxml.jackson.annotation.JsonInclude;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * All that was measured on one model.
 *
 * @param kernels the instruction set of the CPU back end
 * @param strategies one fixed shape, greedy, under each commit strategy
 */
@JsonInclude(JsonInclude.Include.NON_NULL)
record ModelResult(
        String model,
        boolean randomWeights,
        String backend,
        String device,
        int threads,
        @Nullable Costs costs,
        @Nullable LlamaBench llamaCpp,
        List<TreeStudy.Row> trees,
        List<TreeStudy.Row> strategies,
        @Nullable String kernels,
        boolean widenedDemo,
        List<GenerationStudy.Row> generations,
        List<ActivationStudy.Row> activations,
        List<DrafterStudy.Row> drafters) {}
