package io.github.treewy.internal.load;

import io.github.treewy.EngineInfo;
import io.github.treewy.core.Activations;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.model.internal.stack.MemoryLayout;
import java.util.Optional;

/** The sizes and choices of a loaded engine. */
public record ResolvedOptions(
        int context,
        int maxSequences,
        String drafter,
        Activations activations,
        Optional<String> kernels,
        long stateBytes,
        long snapshotStateBytes)
        implements EngineInfo {
    public static ResolvedOptions of(LoadedModels models) {
        EngineSizes sizes = models.sizing;
        MemoryLayout layout = sizes.pools().layout();
        return new ResolvedOptions(
                sizes.context(),
                sizes.capacity().running(),
                models.drafterName,
                sizes.activations(),
                models.choice.backend().kernels(),
                layout.recurrentBytes(),
                layout.with(CommitStrategy.STORE_ALL).recurrentBytes());
    }
}
