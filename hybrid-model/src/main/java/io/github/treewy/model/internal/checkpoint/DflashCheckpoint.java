package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.model.internal.gguf.GgufFile;
import io.github.treewy.model.internal.io.Fields;
import io.github.treewy.model.internal.io.Json;
import io.github.treewy.model.internal.tensor.MatrixStack;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** A DFlash drafter's files: z-lab's safetensors, or llama.cpp's GGUF. */
public final class DflashCheckpoint implements AutoCloseable {
    private final Arena arena;
    private final DflashConfig config;
    private final ModelWeights.Dflash weights;

    /** Checks that it is a drafter for a model with this config. */
    @SuppressWarnings("MustBeClosedChecker") // It is closed with the drafter.
    DflashCheckpoint(ModelLocation location, ModelConfig target) {
        arena = Arena.ofShared();
        try {
            Path path = location.path();
            config = readConfig(location)
                    .orElseThrow(() -> new BadInputException(path + " is not a DFlash drafter; use the drafter auto"));
            config.requireFits(path.toString(), target);
            Scope root = location.isGguf()
                    ? new Scope(GgufModel.tensorsOf(path, arena), Scope.Dialect.GGUF, "")
                    : inFolder(path);
            weights = load(root, target.vocabulary());
            LeftoverTensors.requireHarmless(root.table(), _ -> false);
        } catch (RuntimeException | Error e) {
            arena.close();
            throw e;
        }
    }

    /** Empty if this is no DFlash drafter. */
    static Optional<DflashConfig> readConfig(ModelLocation location) {
        if (location.isGguf()) {
            try (Arena header = Arena.ofConfined()) {
                return Optional.of(GgufFile.read(GgufModel.firstPart(location.path()), header))
                        .filter(file ->
                                file.metadata().text("general.architecture").equals(DflashConfigs.FAMILY))
                        .map(DflashConfigs::of);
            }
        }
        return Optional.of(location.path().resolve(HfFolder.CONFIG))
                .filter(HfFolder::isPresent)
                .map(Json::read)
                .filter(DflashConfigs::describesDrafter)
                .map(DflashConfigs::of);
    }

    /** Qwen3's norm weights are the factors themselves. */
    private Scope inFolder(Path folder) {
        Fields json = Json.read(folder.resolve(HfFolder.CONFIG));
        TensorTable table = new SafetensorsFolder(folder, arena).read(List.of(json));
        Scope root = new Scope(table, Scope.Dialect.HUGGING_FACE, true, "");
        return root.has(Part.DFLASH_FC) ? root : root.at("model.");
    }

    private ModelWeights.Dflash load(Scope root, int vocabulary) {
        int hidden = config.hidden();
        List<ModelWeights.Block> blocks = new ArrayList<>();
        for (AttentionShape shape : config.layers()) {
            Scope layer = root.at(root.prefix() + (root.gguf() ? "blk." : "layers.") + blocks.size() + ".");
            blocks.add(new ModelWeights.Block(
                    layer.norm(Part.MIXER_NORM, hidden),
                    new ModelWeights.Attention(
                            matrix(layer, Part.QUERY, shape.queryWidth(), hidden),
                            matrix(layer, Part.KEY, shape.kvWidth(), hidden),
                            matrix(layer, Part.VALUE, shape.kvWidth(), hidden),
                            layer.norm(Part.QUERY_NORM, shape.headDim()),
                            layer.norm(Part.KEY_NORM, shape.headDim()),
                            matrix(layer, Part.ATTENTION_OUT, hidden, shape.queryWidth())),
                    layer.norm(Part.DFLASH_MLP_NORM, hidden),
                    new ModelWeights.Dense(
                            matrix(layer, Part.GATE, config.feedForward(), hidden),
                            matrix(layer, Part.UP, config.feedForward(), hidden),
                            matrix(layer, Part.DOWN, hidden, config.feedForward()))));
        }
        Scope outer = root.at("");
        return new ModelWeights.Dflash(
                matrix(root, Part.DFLASH_FC, hidden, config.targetLayers().size() * hidden),
                root.norm(Part.DFLASH_CONTEXT_NORM, hidden),
                blocks,
                root.norm(Part.FINAL_NORM, hidden),
                root.has(Part.EMBEDDING) ? matrix(root, Part.EMBEDDING, vocabulary, hidden) : null,
                outer.has(Part.HEAD) ? matrix(outer, Part.HEAD, vocabulary, hidden) : null);
    }

    private Weight matrix(Scope scope, Part part, int rows, int columns) {
        MatrixStack stack = scope.matrix(part, rows, columns);
        return stack.inPlace()
                .orElseGet(() -> {
                    MemorySegment memory = arena.allocate(stack.bytes());
                    stack.convertInto(memory);
                    return stack.weightsIn(memory);
                })
                .getFirst();
    }

    public DflashConfig config() {
        return config;
    }

    public ModelWeights.Dflash weights() {
        return weights;
    }

    @Override
    public void close() {
        arena.close();
    }
}
