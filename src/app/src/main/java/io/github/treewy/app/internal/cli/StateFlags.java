package io.github.treewy.app.internal.cli;

import io.github.treewy.EngineOptions;
import io.github.treewy.core.Activations;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.StateType;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** The flags for where a model runs and how its sequences are stored. */
public final class StateFlags {
    @Mixin
    private final BackendFlags backend = new BackendFlags();

    @Option(
            names = "--commit",
            paramLabel = "reconstruct|store-all|replay",
            description = "How the state reaches the accepted node. Default: reconstruct.")
    private @Nullable CommitStrategy commit;

    @Option(names = "--state-dtype", paramLabel = "f32|bf16", description = "Storage of states and KV. Default: f32.")
    private StateType stateType = StateType.F32;

    @Option(
            names = "--activations",
            paramLabel = "f32|int16|int8",
            description = "What meets quantised weights. Default: int16, and f32 for verify. int8 changes tokens.")
    private @Nullable Activations activations;

    @Option(names = "--prefill-chunk", paramLabel = "N", description = "Prompt tokens a step. Default: 128.")
    private @Nullable Integer prefillChunk;

    @Nullable
    CommitStrategy commit() {
        return commit;
    }

    public EngineOptions.Builder builder() {
        EngineOptions.Builder builder =
                EngineOptions.builder().backend(backend.options()).stateType(stateType);
        if (commit != null) {
            builder.commit(commit);
        }
        if (activations != null) {
            builder.activations(activations);
        }
        return prefillChunk == null ? builder : builder.prefillChunk(prefillChunk);
    }

    /** The same settings as arguments for another process. */
    public List<String> arguments() {
        List<String> arguments = backend.arguments();
        arguments.add("--state-dtype=" + stateType);
        if (commit != null) {
            arguments.add("--commit=" + commit);
        }
        if (activations != null) {
            arguments.add("--activations=" + activations);
        }
        if (prefillChunk != null) {
            arguments.add("--prefill-chunk=" + prefillChunk);
        }
        return arguments;
    }
}
