package io.github.treewy.app.internal.plan;

import com.fasterxml.jackson.annotation.JsonInclude;
import io.github.treewy.EngineOptions;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.internal.load.EngineSizes;
import io.github.treewy.internal.memory.Budget;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import io.github.treewy.model.internal.stack.MemoryLayout;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What the engine would allocate for a sequence, from configs alone. This is the JSON of {@code treewy plan}.
 *
 * @param stateBytes one committed recurrent state, without convolution windows
 * @param kvBytesPerToken without the MTP head's
 * @param context the tokens in each sequence
 * @param ranks null on one device. With several, all other bytes are each rank's
 */
@JsonInclude(JsonInclude.Include.NON_NULL)
public record Plan(
        String model,
        StateType stateDtype,
        String tree,
        int draftNodes,
        int context,
        long memoryBytes,
        long stateBytes,
        long kvBytesPerToken,
        long mtpKvBytesPerToken,
        List<Row> strategies,
        @Nullable RankPlan ranks) {
    /**
     * One running sequence under one strategy.
     *
     * @param stateBytes the states alone
     * @param speculationBytes the part of states, node rows and windows that plain decoding would not need
     * @param kvBytes whole pages, with the MTP head's KV and room for drafts
     * @param paddingBytes what rounds each state up to whole pages
     * @param sequenceBytes states, node rows, windows, KV, padding and the draft model's share
     * @param sequences how many fit in the budget, each with the largest tree
     * @param sequencesUnderLoad how many fit once trees have shrunk, where they can
     */
    public record Row(
            CommitStrategy commit,
            int states,
            long stateBytes,
            long nodeRowBytes,
            long windowBytes,
            long speculationBytes,
            long kvBytes,
            long paddingBytes,
            long draftModelBytes,
            long sequenceBytes,
            int sequences,
            int sequencesUnderLoad) {}

    static Plan of(String model, ModelConfig config, EngineOptions options, int context, long memory) {
        Budget budget = EngineSizes.budgetOf(model, config, options, config.declaresMtp());
        MemoryLayout layout = budget.target();
        int ranks = options.backend().tensorParallelSize();
        int draftNodes = layout.speculation().nodes() - 1;
        long allKv = layout.pagesFor(1) * layout.pageBytes() / AttentionShape.PAGE_TOKENS;
        return new Plan(
                model,
                layout.type(),
                draftNodes == 0 ? "none" : options.tree().toString(),
                draftNodes,
                context,
                memory,
                layout.stateBytes(),
                layout.kvBytesPerToken(),
                allKv - layout.kvBytesPerToken(),
                Stream.of(CommitStrategy.STORE_ALL, CommitStrategy.RECONSTRUCT, CommitStrategy.REPLAY)
                        .map(commit -> row(
                                new Budget(layout.with(commit), budget.drafter()),
                                EngineSizes.sharesDrafts(options, commit),
                                context,
                                memory))
                        .toList(),
                ranks == 1 ? null : RankPlan.of(config, Checkpoints.readMlpSizes(model), layout, ranks));
    }

    private static Row row(Budget budget, boolean shrinks, int context, long memory) {
        MemoryLayout layout = budget.target();
        long kvSlots = (long) context + budget.headroom();
        long windowRow = layout.windowRowElements() * Float.BYTES;
        long windows = layout.windowRows() * windowRow;
        long draftModel = budget.drafter() == null ? 0 : held(budget.drafter(), kvSlots);
        return new Row(
                layout.speculation().strategy(),
                layout.states(),
                layout.states() * layout.stateBytes(),
                layout.slotBytes() - windows,
                windows,
                layout.recurrentBytes() - layout.stateBytes() - layout.taps() * windowRow,
                layout.pagesFor(kvSlots) * layout.pageBytes(),
                layout.states() * (layout.frameBytes() - layout.stateBytes()),
                draftModel,
                held(layout, kvSlots) + draftModel,
                budget.sequencesWithin(memory, context),
                new Budget(layout, budget.drafter(), shrinks).sequencesWithin(memory, context));
    }

    private static long held(MemoryLayout layout, long kvSlots) {
        return layout.states() * layout.frameBytes()
                + layout.slotBytes()
                + layout.pagesFor(kvSlots) * layout.pageBytes();
    }
}
