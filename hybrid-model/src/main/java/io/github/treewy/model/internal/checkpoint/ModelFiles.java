package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.BadInputException;
import java.lang.foreign.Arena;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** A model in one format. Each method reads what it needs, and throws a {@link BadInputException} for what is wrong. */
interface ModelFiles {

    /** The architecture, by the format's name for it. */
    String family();

    /** What the config asks for that cannot be done. None of it changes a sequence's memory. */
    List<BadInputException> refusals();

    Architecture architecture();

    /** Read once. */
    TensorTable tensors();

    WeightLoader.Layout layout();

    TextSource text();

    static ModelFiles of(ModelLocation location, Arena arena) {
        Path path = location.path();
        if (location.isGguf()) {
            return GgufModel.of(path, location.parameters(), arena);
        }
        if (!Files.isDirectory(path)) {
            throw new BadInputException(path + " is not a GGUF file; name a GGUF file or a Hugging Face folder");
        }
        return new HfFolder(path, arena);
    }

    default void requireRunnable() {
        List<BadInputException> refusals = refusals();
        if (!refusals.isEmpty()) {
            throw refusals.getFirst();
        }
    }

    /** Checks every tensor against the config. */
    default WeightPlan<ModelWeights> plan() {
        WeightLoader.Layout layout = layout();
        WeightPlan<ModelWeights> plan = new WeightPlan<>(architecture(), loader -> loader.load(layout));
        LeftoverTensors.requireHarmless(
                tensors(), layout, architecture().layers().size());
        return plan;
    }
}
