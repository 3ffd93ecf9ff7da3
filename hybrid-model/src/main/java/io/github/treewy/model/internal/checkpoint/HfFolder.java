package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.io.Fields;
import io.github.treewy.model.internal.io.Json;
import java.lang.foreign.Arena;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A Hugging Face folder: {@code config.json} and safetensors, in one file or in shards. */
final class HfFolder implements ModelFiles {
    static final String CONFIG = "config.json";

    private final Path folder;
    private final Arena arena;
    private final HfConfig config;
    private @Nullable TensorTable tensors;

    HfFolder(Path folder, Arena arena) {
        this.folder = folder;
        this.arena = arena;
        Fields json = Json.read(folder.resolve(CONFIG));
        if (DflashConfigs.describesDrafter(json)) {
            throw new BadInputException(folder + " is a DFlash drafter; give it as the draft model (--draft-model)");
        }
        config = new HfConfig(json);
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
            tensors = new SafetensorsFolder(folder, arena).read(config.sections());
        }
        return tensors;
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
}
