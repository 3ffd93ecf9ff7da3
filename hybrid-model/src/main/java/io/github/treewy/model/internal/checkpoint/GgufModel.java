package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.gguf.GgmlTypes;
import io.github.treewy.model.internal.gguf.GgufFile;
import io.github.treewy.model.internal.io.Fields;
import io.github.treewy.model.internal.io.FileErrors;
import io.github.treewy.model.internal.tensor.Scheme;
import io.github.treewy.model.internal.tensor.StoredTensor;
import java.lang.foreign.Arena;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.function.IntFunction;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** A GGUF, whole or split. */
final class GgufModel implements ModelFiles {
    private static final Pattern SPLIT = Pattern.compile("(.*)-(\\d{5})-of-(\\d{5})\\.gguf");
    private static final int MAX_PARTS = 65_535;

    private final GgufFile first;
    private final IntFunction<GgufFile> laterParts;
    private final @Nullable Path parameters;
    private final GgufConfig config;
    private @Nullable TensorTable tensors;

    /** {@code parameters} is the file of an Ollama model's sampling defaults. */
    GgufModel(GgufFile first, IntFunction<GgufFile> laterParts, @Nullable Path parameters) {
        this.first = first;
        this.laterParts = laterParts;
        this.parameters = parameters;
        config = new GgufConfig(first);
    }

    static GgufModel of(Path file, @Nullable Path parameters, Arena arena) {
        Path path = firstPart(file);
        return new GgufModel(readPart(path, 0, arena), index -> readPart(part(path, index), index, arena), parameters);
    }

    /** The part that holds the metadata, given any part. */
    static Path firstPart(Path file) {
        return SPLIT.matcher(String.valueOf(file.getFileName())).matches() ? part(file, 0) : file;
    }

    /** The file's name without the part number or the extension. */
    static String name(Path file) {
        return String.valueOf(file.getFileName()).replaceFirst("(?i)(-\\d{5}-of-\\d{5})?\\.gguf$", "");
    }

    /** From the first part's header alone. */
    Architecture declaredArchitecture() {
        return config.architecture(this::declares);
    }

    /** Whether this is an MTP head's own file, by its header. */
    boolean isMtpHead() {
        String head = "blk." + declaredArchitecture().layers().size() + "." + Part.MTP_FC.gguf;
        return (declares(head) || declares(GgufConfig.OLLAMA_MTP))
                && !declares("blk.0." + Part.MIXER_NORM.gguf)
                && first.metadata().integer("split.count", 0, MAX_PARTS, 1) <= 1;
    }

    private boolean declares(String tensor) {
        return first.shape(tensor).isPresent();
    }

    @Override
    public String family() {
        return config.family();
    }

    /** With one for each type that cannot be read. */
    @Override
    public List<BadInputException> refusals() {
        List<BadInputException> refusals = new ArrayList<>(GgufExtraKeys.refusals(first, family()));
        Set<String> seen = new HashSet<>();
        tensors().all().stream()
                .filter(tensor ->
                        !GgmlTypes.isReadable(tensor.type()) && !LeftoverTensors.isForOtherTasks(tensor.name()))
                .sorted(Comparator.comparing(StoredTensor::name))
                .filter(tensor -> seen.add(tensor.type()))
                .forEach(tensor -> refusals.add(tensor.unreadable()));
        return refusals;
    }

    @Override
    public Architecture architecture() {
        return config.architecture(tensors()::has);
    }

    @Override
    public TextSource text() {
        return new GgufText(first, parameters);
    }

    @Override
    public TensorTable tensors() {
        if (tensors == null) {
            tensors = gather(first, laterParts);
        }
        return tensors;
    }

    @Override
    public WeightPlan<ModelWeights> plan() {
        if (isMtpHead()) {
            throw new BadInputException(
                    tensors().source()
                            + " holds an MTP head alone; name the whole model's file, and give this one as the draft model (--draft-model)");
        }
        return ModelFiles.super.plan();
    }

    /**
     * Ollama's converter renames the tensors within an MTP head's block, and adds 1 to those whose names then end in
     * {@code _norm.weight}. The three norms around the block keep their names and their values.
     */
    @Override
    public WeightLoader.Layout layout() {
        Architecture architecture = architecture();
        Scope root = new Scope(tensors(), Scope.Dialect.GGUF, "");
        IntFunction<Scope> blocks = layer -> root.at("blk." + layer + ".");
        Scope mtp = blocks.apply(architecture.layers().size());
        if (mtp.has(Part.MTP_FC) || !tensors().has(GgufConfig.OLLAMA_MTP)) {
            return new WeightLoader.Layout(root, root, blocks, mtp, mtp);
        }
        Scope block = root.at("mtp.layers.0.");
        return new WeightLoader.Layout(
                root,
                root,
                blocks,
                new Scope(tensors(), Scope.Dialect.HUGGING_FACE, "mtp."),
                block.withShiftedNorms(
                        block.normsLookShifted(architecture.config().hidden())));
    }

    /** The tensors of a GGUF of any architecture. */
    static TensorTable tensorsOf(Path file, Arena arena) {
        Path path = firstPart(file);
        return gather(readPart(path, 0, arena), index -> readPart(part(path, index), index, arena));
    }

    private static TensorTable gather(GgufFile first, IntFunction<GgufFile> laterParts) {
        Fields metadata = first.metadata();
        TensorTable table = new TensorTable(metadata.source(), Scheme.GGUF);
        int parts = Math.max(1, metadata.integer("split.count", 0, MAX_PARTS, 1));
        for (int i = 0; i < parts; i++) {
            GgufFile part = i == 0 ? first : laterParts.apply(i);
            for (GgufFile.Tensor tensor : part.tensors()) {
                table.add(new StoredTensor(
                        part.metadata().source(), tensor.name(), tensor.type(), tensor.shape(), tensor.data()));
            }
        }
        int found = table.all().size();
        int expected = metadata.integer("split.tensors.count", 0, Integer.MAX_VALUE, found);
        if (parts > 1 && found != expected) {
            throw FileErrors.damaged(table.source(), "its parts hold " + found + " tensors, not " + expected);
        }
        return table;
    }

    private static Path part(Path file, int index) {
        Matcher name = SPLIT.matcher(String.valueOf(file.getFileName()));
        if (!name.matches()) {
            throw renamed(file);
        }
        return file.resolveSibling(
                String.format(Locale.ROOT, "%s-%05d-of-%s.gguf", name.group(1), index + 1, name.group(3)));
    }

    private static GgufFile readPart(Path file, int index, Arena arena) {
        if (!HfFolder.isPresent(file)) {
            throw new BadInputException(
                    "the shard " + file + " of a split GGUF is missing; download all parts into one folder");
        }
        GgufFile part = GgufFile.read(file, arena);
        if (part.metadata().integer("split.no", 0, MAX_PARTS, 0) != index) {
            throw renamed(file);
        }
        return part;
    }

    private static BadInputException renamed(Path file) {
        return new BadInputException(file + " is a part of a split GGUF under another part's name or none; give the"
                + " parts their original names, such as NAME-00001-of-00003.gguf");
    }
}
