package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.io.Fields;
import io.github.treewy.model.internal.io.Json;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Finds a model that Ollama has pulled. Its manifest, {@code manifests/HOST/NAMESPACE/NAME/TAG}, lists layers, which are
 * files in {@code blobs} that are named by their digests.
 *
 * @param roots in the order of the search
 */
record OllamaStore(List<Path> roots) {

    private static final Logger LOG = LoggerFactory.getLogger(OllamaStore.class);

    private static final String WORD = "(\\w[\\w.-]*)";
    private static final Pattern NAME =
            Pattern.compile("(?:(?:" + WORD + "/)?" + WORD + "/)?" + WORD + "(?::" + WORD + ")?");
    /** The folders of the parts that a name may leave out. */
    private static final List<String> DEFAULTS = List.of("registry.ollama.ai", "library", "", "latest");

    private static final String LAYER = "application/vnd.ollama.image.";

    /** Without {@code OLLAMA_MODELS}: the user's own store, then that of the Linux service. */
    static OllamaStore of(Map<String, String> environment) {
        String chosen = environment.getOrDefault("OLLAMA_MODELS", "");
        String home = environment.getOrDefault("HOME", System.getProperty("user.home"));
        return new OllamaStore(
                chosen.isEmpty()
                        ? List.of(Path.of(home, ".ollama", "models"), Path.of("/usr/share/ollama/.ollama/models"))
                        : List.of(Path.of(chosen)));
    }

    /** Whether a name can be nothing but Ollama's. */
    static boolean isTagged(String model) {
        return model.contains(":") && NAME.matcher(model).matches();
    }

    BadInputException missing(String model) {
        return new BadInputException(model + " does not exist as a path and is not in the Ollama store at "
                + roots.getFirst() + "; download it with: ollama pull " + model + ", or set OLLAMA_MODELS");
    }

    Optional<ModelLocation> find(String model) {
        Matcher name = NAME.matcher(model);
        if (!name.matches()) {
            return Optional.empty();
        }
        return roots.stream()
                .flatMap(root -> manifest(root, name).map(file -> read(root, Json.read(file), model)).stream())
                .findFirst();
    }

    /** Ollama ignores case. */
    private static Optional<Path> manifest(Path root, Matcher name) {
        Optional<Path> found = Optional.of(root.resolve("manifests"));
        for (int i = 0; i < DEFAULTS.size(); i++) {
            String part = Objects.requireNonNullElse(name.group(i + 1), DEFAULTS.get(i));
            found = found.filter(folder -> Files.isDirectory(folder) && Files.isReadable(folder))
                    .flatMap(folder -> ModelLocation.list(folder, 1).stream()
                            .filter(file -> part.equalsIgnoreCase(String.valueOf(file.getFileName())))
                            .findFirst());
        }
        return found;
    }

    private static ModelLocation read(Path root, Fields manifest, String model) {
        Map<String, List<Fields>> layers =
                manifest.objects("layers").stream().collect(Collectors.groupingBy(layer -> layer.text("mediaType")));
        for (String kind : List.of("adapter", "tensor")) {
            if (layers.containsKey(LAYER + kind)) {
                throw new BadInputException(model + " has a layer of type " + LAYER + kind
                        + ", which is not supported; pull a tag that is one GGUF");
            }
        }
        Function<String, List<Path>> blobs = kind -> layers.getOrDefault(LAYER + kind, List.of()).stream()
                .map(layer -> blob(root, layer, model))
                .toList();
        List<Path> weights = blobs.apply("model");
        if (weights.size() != 1) {
            throw new BadInputException(manifest.source() + " lists " + weights.size()
                    + " files of weights; pull a tag that is one GGUF, and not a cloud model");
        }
        if (Stream.of("template", "system", "messages").anyMatch(kind -> layers.containsKey(LAYER + kind))) {
            LOG.info(
                    "The template, system prompt and messages that Ollama keeps for {} are not used; chats take the GGUF's own template",
                    model);
        }
        return new ModelLocation(
                weights.getFirst(),
                model,
                blobs.apply("draft"),
                blobs.apply("params").stream().findFirst().orElse(null));
    }

    private static Path blob(Path root, Fields layer, String model) {
        String digest = layer.text("digest");
        if (!digest.matches("sha256[:-]\\p{XDigit}+")) {
            throw layer.invalid("digest", "a SHA-256 digest");
        }
        Path blob = root.resolve("blobs", digest.replace(':', '-'));
        if (!HfFolder.isPresent(blob)) {
            throw new BadInputException("the layer " + blob + " is missing; download it with: ollama pull " + model);
        }
        return blob;
    }
}
