package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.io.FileErrors;
import io.github.treewy.model.internal.io.Json;
import io.github.treewy.model.internal.synthetic.Quantisation;
import java.lang.foreign.Arena;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.Optional;

/** Opens models. Whatever is wrong with a model's files is a {@link BadInputException}. */
public final class Checkpoints {
    private Checkpoints() {}

    /** Opens a path, or a repository in the local Hugging Face cache: {@code OWNER/NAME} or {@code OWNER/NAME:Q8_0}. */
    public static Checkpoint open(String model) {
        return open(locate(model));
    }

    /** Opens a Hugging Face folder, a GGUF file or any part of a split one, or a folder that holds one GGUF model. */
    public static Checkpoint open(Path path) {
        return open(ModelLocation.of(path));
    }

    /** Reads the config of whatever {@link #open(String)} takes, or a JSON config by any name. Needs no weights. */
    public static ModelConfig readConfig(String model) {
        ModelLocation location = locate(model);
        Path path = location.path();
        if (location.isGguf()) {
            return GgufModel.readConfig(path);
        }
        if (path.toString().endsWith(".safetensors")) {
            path = location.parent().path();
        }
        Path file = Files.isDirectory(path) ? path.resolve(HfFolder.CONFIG) : path;
        return new HfConfig(Json.read(file)).architecture().config();
    }

    private static ModelLocation locate(String model) {
        Optional<Quantisation> wide = DemoModels.wideType(model);
        if (wide.isPresent()) {
            return new ModelLocation(DemoModels.wide(wide.get()), model);
        }
        return ModelLocation.of(model, HubCache.of(System.getenv()));
    }

    @SuppressWarnings("MustBeClosedChecker") // The checkpoint closes the arena.
    static Checkpoint open(ModelLocation location) {
        Path path = location.path();
        boolean gguf = location.isGguf();
        if (!gguf && !Files.isDirectory(path)) {
            if (path.endsWith(HfFolder.CONFIG)
                    || String.valueOf(path.getFileName()).matches("model.*\\.safetensors.*")) {
                return open(location.parent());
            }
            throw new BadInputException(path + " is not a GGUF file; name a GGUF file or a Hugging Face folder");
        }
        Arena arena = Arena.ofShared();
        try {
            return gguf ? GgufModel.open(path, location.name(), arena) : HfFolder.open(path, location.name(), arena);
        } catch (RuntimeException | Error e) {
            arena.close();
            throw e;
        }
    }

    static Path resolve(Path folder, String name) {
        try {
            return folder.resolve(name);
        } catch (InvalidPathException e) {
            throw new BadInputException(
                    FileErrors.quote(name) + " cannot be a path here (" + e.getReason()
                            + "); check the name, and use a UTF-8 locale for one that is not ASCII",
                    e);
        }
    }
}
