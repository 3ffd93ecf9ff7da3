package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.io.FileErrors;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * What a user's word for a model stands for: a Hugging Face folder, a GGUF, or some other file.
 *
 * @param name short, for reports
 * @param heads MTP heads in files of their own that came with a GGUF, the likeliest to belong to it first
 * @param parameters the file of an Ollama model's sampling defaults
 */
record ModelLocation(
        Path path, String name, List<Path> heads, @Nullable Path parameters) {

    private static final Logger LOG = LoggerFactory.getLogger(ModelLocation.class);

    private static final Pattern HUB_ID = Pattern.compile("(\\w[\\w.-]*/\\w[\\w.-]*)(?::([\\w.-]+))?");
    private static final Pattern FILE_NAME = Pattern.compile("(?i)[^:]*\\.(gguf|json|safetensors)");

    /** Files that lie beside a model in GGUF repositories. */
    private static final Pattern ACCESSORY = Pattern.compile("(?i).*(mmproj|imatrix).*|mtp-.*");

    ModelLocation(Path path, String name) {
        this(path, name, List.of(), null);
    }

    /** A path, or else {@code OWNER/NAME} or {@code OWNER/NAME:QUANTISATION} in the cache, or else a name in the store. */
    static ModelLocation of(String model, HubCache cache, OllamaStore store) {
        if (model.isBlank()) {
            throw new BadInputException("the model's name is empty; name a Hugging Face folder or a GGUF file");
        }
        Path path = Checkpoints.resolve(Path.of(""), model);
        Matcher id = HUB_ID.matcher(model);
        if (HfFolder.isPresent(path) || FILE_NAME.matcher(model).matches()) {
            return of(path);
        }
        if (!id.matches()) {
            return store.find(model).orElseGet(() -> {
                if (OllamaStore.isTagged(model)) {
                    throw store.missing(model);
                }
                return of(path);
            });
        }
        String repository = id.group(1);
        String quantisation = id.group(2);
        String download =
                "hf download " + repository + (quantisation == null ? "" : " --include \"*" + quantisation + "*\"");
        return cache.snapshot(repository)
                .flatMap(snapshot -> Optional.ofNullable(inFolder(snapshot, quantisation))
                        .map(found -> new ModelLocation(found, model, headsIn(snapshot, found), null)))
                .or(() -> store.find(model))
                .orElseThrow(() -> new BadInputException(model + " does not exist as a path and is not in the Hugging"
                        + " Face cache at " + cache.root() + "; download it with: " + download));
    }

    static ModelLocation of(Path path) {
        if (!HfFolder.isPresent(path)) {
            throw new BadInputException("the model " + path + " does not exist; name a Hugging Face folder, a GGUF"
                    + " file, or a downloaded repository such as Qwen/Qwen3.5-0.8B");
        }
        Path found = Files.isDirectory(path) ? inFolder(path, null) : path;
        if (found == null) {
            throw new BadInputException(path + " holds neither " + HfFolder.CONFIG
                    + " nor a GGUF model; name the folder that does, or download the model again");
        }
        String name = GgufModel.name(found.toAbsolutePath().normalize());
        return new ModelLocation(found, name, Files.isDirectory(path) ? headsIn(path, found) : List.of(), null);
    }

    /** Repositories of GGUF files often carry a {@code config.json} too, so the weights decide. */
    private static @Nullable Path inFolder(Path folder, @Nullable String quantisation) {
        if (quantisation == null && SafetensorsFolder.holdsWeights(folder)) {
            return folder;
        }
        List<Path> models = list(folder, 2).stream()
                .filter(file -> isModel(file, quantisation))
                .map(GgufModel::firstPart)
                .distinct()
                .toList();
        if (models.size() > 1) {
            throw new BadInputException(folder + " holds " + models.size() + " GGUF models "
                    + FileErrors.quote(models.stream().map(folder::relativize).toList())
                    + "; name one file, or add its type to a repository's name, as in OWNER/NAME:Q4_K_M");
        }
        if (models.size() == 1) {
            return models.getFirst();
        }
        return quantisation == null && HfFolder.isPresent(folder.resolve(HfFolder.CONFIG)) ? folder : null;
    }

    private static boolean isModel(Path file, @Nullable String quantisation) {
        String fileName = String.valueOf(file.getFileName()).toLowerCase(Locale.ROOT);
        return fileName.endsWith(".gguf")
                && !fileName.startsWith(".")
                && !ACCESSORY.matcher(fileName).matches()
                && (quantisation == null
                        || GgufModel.name(file).matches("(?i)(.*[-._])?" + Pattern.quote(quantisation)));
    }

    /** Those whose names start most like the model's come first, which puts {@code mtp-NAME.gguf} before all. */
    private static List<Path> headsIn(Path folder, Path model) {
        if (Files.isDirectory(model)) {
            return List.of();
        }
        char[] expected = ("mtp-" + GgufModel.name(model) + ".gguf").toCharArray();
        return list(folder, 2).stream()
                .filter(file -> String.valueOf(file.getFileName()).matches("(?i)mtp-.*\\.gguf"))
                .sorted(Comparator.comparingInt(file -> {
                    int shared =
                            Arrays.mismatch(String.valueOf(file.getFileName()).toCharArray(), expected);
                    return shared < 0 ? Integer.MIN_VALUE : -shared;
                }))
                .toList();
    }

    /** The first of the heads that fits. Nobody asked for them, so one that does not is only passed over. */
    Optional<MtpHead> openHead(ModelConfig config) {
        for (Path head : heads) {
            try {
                return Optional.of(new MtpHead(head, config));
            } catch (BadInputException e) {
                LOG.warn("Passing over an MTP head: {}", e.getMessage());
            }
        }
        return Optional.empty();
    }

    /** What lies in a folder, down to some depth, in order. */
    static List<Path> list(Path folder, int depth) {
        try (Stream<Path> files = Files.list(folder)) {
            return files.sorted()
                    .flatMap(file -> depth > 1 && Files.isDirectory(file) && Files.isReadable(file)
                            ? list(file, depth - 1).stream()
                            : Stream.of(file))
                    .toList();
        } catch (IOException | UncheckedIOException e) {
            throw new BadInputException("cannot list " + folder + "; check its permissions", e);
        }
    }

    /** By its name or its first bytes, since a cache's blobs have no extension. */
    boolean isGguf() {
        if (path.toString().toLowerCase(Locale.ROOT).endsWith(".gguf")) {
            return !Files.isDirectory(path);
        }
        if (!Files.isRegularFile(path)) {
            return false;
        }
        try (InputStream in = Files.newInputStream(path)) {
            return Arrays.equals(in.readNBytes(4), new byte[] {'G', 'G', 'U', 'F'});
        } catch (IOException e) {
            throw FileErrors.unreadable(path, e);
        }
    }

    /** The folder, where this is its config or a file of its weights. */
    ModelLocation whole() {
        boolean part = path.endsWith(HfFolder.CONFIG)
                || String.valueOf(path.getFileName()).matches("model.*\\.safetensors.*");
        return part && !Files.isDirectory(path) && !isGguf() ? parent() : this;
    }

    /** The folder that holds this file. */
    ModelLocation parent() {
        return of(Objects.requireNonNull(path.toAbsolutePath().getParent()));
    }
}
