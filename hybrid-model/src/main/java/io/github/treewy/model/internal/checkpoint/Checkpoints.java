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
import java.util.function.Function;

/** Opens models. Whatever is wrong with a model's files is a {@link BadInputException}. */
public final class Checkpoints {
    private Checkpoints() {}

    /**
     * Opens a path, a repository in the local Hugging Face cache ({@code OWNER/NAME} or {@code OWNER/NAME:Q8_0}), or a model
     * in the local Ollama store ({@code NAME:TAG}).
     */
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
        ModelConfig config = readArchitecture(location).config();
        return location.isGguf() && !location.heads().isEmpty() ? config.withMtp() : config;
    }

    /** From whatever {@link #readConfig} takes. */
    public static MlpSizes readMlpSizes(String model) {
        return MlpSizes.of(readArchitecture(locate(model)));
    }

    private static Architecture readArchitecture(ModelLocation location) {
        Path path = location.path();
        if (location.isGguf()) {
            return readHeader(path, GgufModel::declaredArchitecture);
        }
        if (path.toString().endsWith(".safetensors")) {
            path = location.parent().path();
        }
        Path file = Files.isDirectory(path) ? path.resolve(HfFolder.CONFIG) : path;
        return new HfConfig(Json.read(file)).architecture();
    }

    /** Whether a name is that of a GGUF which holds an MTP head and no model. */
    public static boolean isMtpHead(String model) {
        ModelLocation location = locate(model);
        return location.isGguf() && readHeader(location.path(), GgufModel::isMtpHead);
    }

    /** Opens what {@link #isMtpHead} is true of, for a model with this config. */
    public static MtpHead openMtpHead(String head, ModelConfig target) {
        return new MtpHead(locate(head).path(), target);
    }

    /** The sizes of the DFlash drafter of that name, or nothing if it is something else. */
    public static Optional<DflashConfig> readDflashConfig(String drafter) {
        return DflashCheckpoint.readConfig(locate(drafter).whole());
    }

    /** Opens a DFlash drafter for a model with this config. */
    public static DflashCheckpoint openDflash(String drafter, ModelConfig target) {
        return new DflashCheckpoint(locate(drafter).whole(), target);
    }

    /** Says what {@link #open(String)} would find and what it would refuse, and converts nothing. */
    public static Inspection inspect(String model) {
        return Inspector.inspect(locate(model).whole());
    }

    private static <T> T readHeader(Path file, Function<GgufModel, T> reader) {
        try (Arena arena = Arena.ofConfined()) {
            return reader.apply(GgufModel.of(file, null, arena));
        }
    }

    private static ModelLocation locate(String model) {
        Optional<Quantisation> wide = DemoModels.wideType(model);
        if (wide.isPresent()) {
            return new ModelLocation(DemoModels.wide(wide.get()), model);
        }
        return ModelLocation.of(model, HubCache.of(System.getenv()), OllamaStore.of(System.getenv()));
    }

    @SuppressWarnings("MustBeClosedChecker") // The checkpoint closes the arena.
    static Checkpoint open(ModelLocation location) {
        ModelLocation whole = location.whole();
        Arena arena = Arena.ofShared();
        try {
            return new OpenCheckpoint(whole, ModelFiles.of(whole, arena), arena);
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
