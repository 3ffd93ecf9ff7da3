package io.github.treewy.internal.ranks;

import com.fasterxml.jackson.databind.ObjectMapper;
import io.github.treewy.core.Activations;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.state.Speculation;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.checkpoint.DflashConfig;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import io.github.treewy.model.internal.stack.LayerStack;
import io.github.treewy.model.internal.stack.MemoryLayout;
import io.github.treewy.model.internal.stack.Pools;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * All that a rank needs to load its share of a model. It reads the files itself.
 *
 * @param drafter the MTP head's or block drafter's own file, if one runs in the model's program
 * @param owner the loaded model whose weights it reads, or -1
 * @param sizes of rank 0's share, by which a rank knows that it has opened the same model
 */
record LoadOrder(
        Checkpoint.Location location,
        @Nullable String drafter,
        int owner,
        String sizes,
        Memory memory,
        Limits limits,
        LayerStack.Heads heads,
        Activations activations,
        Device device) {
    private static final ObjectMapper JSON = new ObjectMapper();

    /** {@link Pools} without the configs. */
    record Memory(
            Speculation trees,
            Speculation reserved,
            StateType type,
            boolean mtp,
            boolean dflash,
            int slots,
            int frames,
            int logRows,
            int windowRows) {
        static Memory of(Pools pools) {
            MemoryLayout layout = pools.layout();
            return new Memory(
                    layout.speculation(),
                    pools.reserved().speculation(),
                    layout.type(),
                    layout.mtp(),
                    layout.dflash() != null,
                    pools.slots(),
                    pools.frames(),
                    pools.logRows(),
                    pools.windowRows());
        }

        Pools pools(ModelConfig config, @Nullable DflashConfig drafter) {
            MemoryLayout layout = new MemoryLayout(config, trees, type, mtp, drafter);
            return new Pools(layout, layout.with(reserved), slots, frames, logRows, windowRows);
        }
    }

    /** What rank 0 has chosen, so that no other rank falls back to something else. */
    record Device(String backend, String id, int threads, boolean staged, boolean cudaGraphs) {
        static Device of(Backends.Choice choice) {
            BackendOptions options = choice.options();
            return new Device(
                    choice.backend().name(),
                    choice.device().id(),
                    options.threads(),
                    options.stagedKernels(),
                    options.cudaGraphs());
        }

        BackendOptions options() {
            return BackendOptions.named(backend)
                    .withDevice(id)
                    .withThreads(threads)
                    .withStagedKernels(staged)
                    .withCudaGraphs(cudaGraphs);
        }
    }

    static String sizesOf(ModelConfig config) {
        return List.of(
                        config.vocabulary(),
                        config.hidden(),
                        config.deltaLayers(),
                        config.attentionLayers(),
                        config.delta(),
                        config.attention())
                .toString();
    }

    ByteBuffer message(int model) {
        try {
            byte[] json = JSON.writeValueAsBytes(this);
            return Command.LOAD.on(model, json.length).put(json);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    static LoadOrder read(ByteBuffer message) {
        try {
            return JSON.readValue(StandardCharsets.UTF_8.decode(message).toString(), LoadOrder.class);
        } catch (IOException e) {
            throw new BadInputException(
                    "rank 0's order cannot be read; run the same version of TreeWY on every rank", e);
        }
    }
}
