package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.io.Fields;
import io.github.treewy.model.internal.io.FileErrors;
import io.github.treewy.model.internal.io.Json;
import io.github.treewy.model.internal.safetensors.Safetensors;
import io.github.treewy.model.internal.tensor.QuantisationConfig;
import io.github.treewy.model.internal.tensor.StoredTensor;
import java.lang.foreign.Arena;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A Hugging Face folder: {@code config.json} and safetensors, in one file or in shards. */
final class HfFolder implements ModelFiles {
    static final String CONFIG = "config.json";
    private static final String WEIGHTS = "model.safetensors";
    private static final String INDEX = "model.safetensors.index.json";

    /** An absolute path, a drive, a parent folder, or a character that no file name has. */
    private static final Pattern ESCAPE = Pattern.compile("^[/\\\\]|:|(^|[/\\\\])\\.\\.([/\\\\]|$)|\\p{Cntrl}|^$");

    private final Path folder;
    private final Arena arena;
    private final HfConfig config;
    private @Nullable TensorTable tensors;

    HfFolder(Path folder, Arena arena) {
        this.folder = folder;
        this.arena = arena;
        config = new HfConfig(Json.read(folder.resolve(CONFIG)));
    }

    static boolean holdsWeights(Path folder) {
        return isPresent(folder.resolve(WEIGHTS)) || isPresent(folder.resolve(INDEX));
    }

    /** True of a broken link too, which deserves its own message. */
    static boolean isPresent(Path file) {
        return Files.exists(file, LinkOption.NOFOLLOW_LINKS);
    }

    @Override
    public String family() {
        return config.modelType();
    }

    @Override
    public List<BadInputException> refusals() {
        List<BadInputException> refusals = new ArrayList<>(config.refusals());
        if (isPresent(folder.resolve("adapter_config.json"))) {
            refusals.add(
                    new BadInputException(folder + " holds adapter_config.json, and adapters are not supported; merge"
                            + " the adapter into the weights, or remove the file if that has been done"));
        }
        return refusals;
    }

    @Override
    public Architecture architecture() {
        return config.architecture();
    }

    @Override
    public TextSource text() {
        return new HfText(folder, config);
    }

    @Override
    public TensorTable tensors() {
        if (tensors == null) {
            tensors = readTensors();
        }
        return tensors;
    }

    private TensorTable readTensors() {
        Optional<Fields> modelOpt = Optional.of(folder.resolve("hf_quant_config.json"))
                .filter(HfFolder::isPresent)
                .map(Json::read);
        TensorTable table = new TensorTable(folder.toString(), QuantisationConfig.read(config.sections(), modelOpt));
        if (isPresent(folder.resolve(WEIGHTS))) {
            addFile(table, folder.resolve(WEIGHTS), Map.of());
        } else if (isPresent(folder.resolve(INDEX))) {
            addShards(table);
        } else {
            throw new BadInputException(folder + " holds neither " + WEIGHTS + " nor " + INDEX
                    + "; download the weights as safetensors (PyTorch's .bin files are not read)");
        }
        return table;
    }

    @Override
    public WeightLoader.Layout layout() {
        Architecture architecture = architecture();
        Scope plain = new Scope(tensors(), Scope.Dialect.HUGGING_FACE, "");
        String prefix = find(
                        plain,
                        Part.FINAL_NORM,
                        "model.",
                        "model.language_model.",
                        "language_model.model.",
                        "language_model.",
                        "")
                .prefix();
        Scope root = isMlx(architecture, plain.at(prefix)) ? new Scope(tensors(), Scope.Dialect.MLX, "") : plain;
        Scope mtp = find(root, Part.MTP_FC, "mtp.", "model.mtp.", "language_model.mtp.", prefix + "mtp.");
        String mtpBlock = mtp.prefix() + "layers.0.";
        if (root.shiftedNorms() && mtp.has(Part.MTP_FC)) {
            mtp = mtp.withShiftedNorms(
                    root.at(mtpBlock).normsLookShifted(architecture.config().hidden()));
        }
        return new WeightLoader.Layout(
                root.at(prefix),
                find(root, Part.HEAD, "", "language_model."),
                layer -> root.at(prefix + "layers." + layer + "."),
                mtp,
                mtp.at(mtpBlock));
    }

    /**
     * mlx-lm shifts the norms when it transposes the convolutions, and tells its own files by their shape. Where there is
     * no shape to tell by, its names do.
     */
    private boolean isMlx(Architecture architecture, Scope model) {
        ModelConfig sizes = architecture.config();
        int layer = architecture.layers().stream()
                .map(Architecture.Layer::attention)
                .toList()
                .indexOf(false);
        if (layer < 0 || sizes.convolutionWidth() == 1) {
            return model.prefix().equals("language_model.model.");
        }
        String convolution = model.at(model.prefix() + "layers." + layer + ".").name(Part.CONVOLUTION);
        return tensors().hasShape(convolution, sizes.delta().channels(), sizes.convolutionWidth(), 1);
    }

    /** The first prefix is also the one that a message about a missing tensor shows. */
    private static Scope find(Scope root, Part part, String... prefixes) {
        return Stream.of(prefixes)
                .map(root::at)
                .filter(scope -> scope.has(part))
                .findFirst()
                .orElse(root.at(prefixes[0]));
    }

    private void addShards(TensorTable table) {
        Fields index = Json.read(folder.resolve(INDEX));
        Fields map = index.object("weight_map");
        if (map.node().isEmpty()) {
            throw index.invalid("weight_map", "an object that gives each tensor's shard");
        }
        Map<String, String> shardOf = new TreeMap<>();
        map.node().fieldNames().forEachRemaining(tensor -> shardOf.put(tensor, map.text(tensor)));
        for (String shard : Set.copyOf(shardOf.values())) {
            // The name alone is judged: in a Hugging Face cache, every file is a link that leaves its folder.
            if (ESCAPE.matcher(shard).find()) {
                throw new BadInputException(index.source() + ": the shard name \"" + FileErrors.quote(shard)
                        + "\" leaves the model's folder; use an index that names only files inside it");
            }
        }
        shardOf.keySet().removeIf(LeftoverTensors::isForOtherTasks);
        List<String> shards = shardOf.values().stream().distinct().sorted().toList();
        for (String shard : shards) {
            Path file = Checkpoints.resolve(folder, shard);
            if (!isPresent(file)) {
                throw new BadInputException("the shard " + file + " is missing; download the model again");
            }
            addFile(table, file, shardOf);
        }
    }

    /** A stale copy of a tensor, in a shard other than the one that the index names, is passed over. */
    private void addFile(TensorTable table, Path file, Map<String, String> shardOf) {
        Safetensors.read(file, arena).forEach((name, tensor) -> {
            if (!shardOf.containsKey(name)
                    || file.normalize().endsWith(Path.of(shardOf.get(name)).normalize())) {
                table.add(
                        new StoredTensor(file.toString(), name, tensor.dtype().name(), tensor.shape(), tensor.data()));
            }
        });
    }
}
