package io.github.treewy.app.internal.generate;

import io.github.treewy.EngineInfo;
import io.github.treewy.EngineOptions;
import io.github.treewy.FinishReason;
import io.github.treewy.Generation;
import io.github.treewy.TreeWy;
import io.github.treewy.app.internal.report.Figures;
import io.github.treewy.core.Activations;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.StateType;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * What {@code generate} prints.
 *
 * @param stateBytes all that the sequence held for its recurrent layers: states, node rows and convolution windows
 * @param snapshotStateBytes the same under {@code store-all}, for the same largest tree
 */
record GenerationReport(
        int[] promptIds,
        int[] tokenIds,
        String text,
        FinishReason finishReason,
        int rounds,
        double acceptanceLength,
        double tokensPerSecond,
        long stateBytes,
        long snapshotStateBytes,
        String backend,
        String device,
        String drafter,
        String tree,
        CommitStrategy commit,
        StateType stateDtype,
        Activations activations,
        @Nullable String kernels) {
    static GenerationReport of(Generation generation, TreeWy engine, EngineOptions options) {
        EngineInfo info = engine.info();
        return new GenerationReport(
                generation.promptIds(),
                generation.tokenIds(),
                generation.text(),
                generation.finishReason(),
                generation.rounds(),
                generation.acceptanceLength(),
                generation.tokensPerSecond(),
                info.stateBytes(),
                info.snapshotStateBytes(),
                engine.backend(),
                engine.device(),
                info.drafter(),
                options.tree().toString(),
                options.commit(),
                options.stateType(),
                info.activations(),
                info.kernels().orElse(null));
    }

    String summary() {
        return String.format(
                Locale.ROOT,
                """
                back end           %s (%s)
                acceptance length  %.2f tokens a round (%d tokens, %d rounds; drafter %s, tree %s)
                speed              %.1f tokens a second
                state memory       %s with %s; snapshots would take %s
                """,
                backend,
                kernels == null ? device : device + ", " + kernels,
                acceptanceLength,
                tokenIds.length,
                rounds,
                drafter,
                tree,
                tokensPerSecond,
                Figures.bytes(stateBytes),
                commit,
                Figures.bytes(snapshotStateBytes));
    }
}
