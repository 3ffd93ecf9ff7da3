package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.model.internal.tensor.MatrixStack;
import java.lang.foreign.Arena;
import java.nio.file.Path;
import java.util.Collection;
import java.util.Optional;

/** An MTP head in a GGUF of its own. The file's embedding and output head are passed over for the model's. */
public final class MtpHead implements AutoCloseable {

    private final Path file;
    private final Arena arena;
    private final WeightPlan<Optional<ModelWeights.Mtp>> plan;

    /** Checks that the head is one for a model with this config. */
    @SuppressWarnings("MustBeClosedChecker") // It is closed with the head.
    MtpHead(Path file, ModelConfig target) {
        this.file = file;
        arena = Arena.ofShared();
        try {
            plan = plan(GgufModel.of(file, null, arena), target);
        } catch (RuntimeException | Error e) {
            arena.close();
            throw e;
        }
    }

    private static WeightPlan<Optional<ModelWeights.Mtp>> plan(GgufModel files, ModelConfig target) {
        files.requireRunnable();
        TensorTable table = files.tensors();
        if (!files.isMtpHead()) {
            throw new BadInputException(table.source() + " is not an MTP head alone");
        }
        Architecture own = files.architecture();
        if (!sizes(own.config()).equals(sizes(target))) {
            throw new BadInputException(table.source() + " is the MTP head of a model with " + sizes(own.config())
                    + ", but this model has " + sizes(target) + "; use the head that was published for it");
        }
        WeightLoader.Layout layout = files.layout();
        WeightPlan<Optional<ModelWeights.Mtp>> plan = new WeightPlan<>(
                new Architecture(target, own.layers(), own.feedForward(), own.experts(), true),
                loader -> Optional.ofNullable(loader.mtp(layout)));
        LeftoverTensors.requireHarmless(
                table, name -> !name.startsWith(layout.mtpBlock().prefix()));
        return plan;
    }

    private static String sizes(ModelConfig config) {
        AttentionShape attention = config.attention();
        return (config.deltaLayers() + config.attentionLayers()) + " layers, " + config.hidden() + " channels, "
                + config.vocabulary() + " tokens and " + attention.heads() + "/" + attention.kvHeads() + " heads of "
                + attention.headDim();
    }

    Path file() {
        return file;
    }

    Collection<MatrixStack> stacks() {
        return plan.stacks();
    }

    /** A model's weights with this head, in place of any of its own. */
    public ModelWeights attachTo(ModelWeights model) {
        return new ModelWeights(
                model.embedding(),
                model.blocks(),
                model.finalNorm(),
                model.head(),
                plan.load(GgufModel.name(file), arena).orElseThrow());
    }

    @Override
    public void close() {
        arena.close();
    }
}
