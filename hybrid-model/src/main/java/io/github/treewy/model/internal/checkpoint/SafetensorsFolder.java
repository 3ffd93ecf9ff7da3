package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.io.Fields;
import io.github.treewy.model.internal.io.FileErrors;
import io.github.treewy.model.internal.io.Json;
import io.github.treewy.model.internal.safetensors.Safetensors;
import io.github.treewy.model.internal.tensor.QuantisationConfig;
import io.github.treewy.model.internal.tensor.StoredTensor;
import java.lang.foreign.Arena;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Pattern;

/** The tensors of a Hugging Face folder, in one file or in shards. */
record SafetensorsFolder(Path folder, Arena arena) {
    private static final String WEIGHTS = "model.safetensors";
    private static final String INDEX = "model.safetensors.index.json";

    /** An absolute path, a drive, a parent folder, or a character that no file name has. */
    private static final Pattern ESCAPE = Pattern.compile("^[/\\\\]|:|(^|[/\\\\])\\.\\.([/\\\\]|$)|\\p{Cntrl}|^$");

    static boolean holdsWeights(Path folder) {
        return HfFolder.isPresent(folder.resolve(WEIGHTS)) || HfFolder.isPresent(folder.resolve(INDEX));
    }

    /** {@code sections} are the parts of the config that may say how the tensors are quantised. */
    TensorTable read(List<Fields> sections) {
        Optional<Fields> modelOpt = Optional.of(folder.resolve("hf_quant_config.json"))
                .filter(HfFolder::isPresent)
                .map(Json::read);
        TensorTable table = new TensorTable(folder.toString(), QuantisationConfig.read(sections, modelOpt));
        if (HfFolder.isPresent(folder.resolve(WEIGHTS))) {
            addFile(table, folder.resolve(WEIGHTS), Map.of());
        } else if (HfFolder.isPresent(folder.resolve(INDEX))) {
            addShards(table);
        } else {
            throw new BadInputException(folder + " holds neither " + WEIGHTS + " nor " + INDEX
                    + "; download the weights as safetensors (PyTorch's .bin files are not read)");
        }
        return table;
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
            if (!HfFolder.isPresent(file)) {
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
