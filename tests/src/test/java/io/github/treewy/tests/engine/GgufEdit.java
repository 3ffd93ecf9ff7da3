package io.github.treewy.tests.engine;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.model.internal.gguf.GgufArray;
import io.github.treewy.model.internal.gguf.GgufFile;
import io.github.treewy.model.internal.gguf.GgufWriter;
import io.github.treewy.model.internal.io.AtomicFiles;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;

/** A GGUF fixture without a tokenizer, taken apart to be changed and written as one file. */
public final class GgufEdit {

    public final Map<String, Object> keys = new TreeMap<>();
    public final Map<String, GgufFile.Tensor> tensors = new TreeMap<>();

    public GgufEdit(String fixture) {
        try (Stream<Path> files = Files.list(Fixture.folder(fixture))) {
            files.filter(file -> file.toString().endsWith(".gguf")).forEach(this::add);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        keys.keySet().removeIf(key -> key.startsWith("split."));
    }

    private void add(Path part) {
        GgufFile file = GgufFile.read(part, Arena.ofAuto());
        for (String key : file.keys()) {
            JsonNode value = file.metadata().node().path(key);
            keys.put(
                    key,
                    file.array(key)
                            .<Object>map(GgufArray::ints)
                            .orElse(
                                    value.isTextual()
                                            ? value.textValue()
                                            : value.isBoolean()
                                                    ? (Object) value.booleanValue()
                                                    : value.isIntegralNumber()
                                                            ? (Object) value.intValue()
                                                            : (Object) value.floatValue()));
        }
        file.tensors().forEach(tensor -> tensors.put(tensor.name(), tensor));
    }

    public GgufEdit with(String key, Object value) {
        keys.put(key, value);
        return this;
    }

    public GgufEdit withTensor(String name, float[] values, long... shape) {
        tensors.put(name, new GgufFile.Tensor(name, "F32", shape, MemorySegment.ofArray(values)));
        return this;
    }

    /** As llama.cpp's converter writes a model with {@code --no-mtp}. */
    public GgufEdit withoutMtp() {
        String head = mtpBlock();
        tensors.keySet().removeIf(name -> name.startsWith(head));
        keys.remove(own("nextn_predict_layers"));
        return with(own("block_count"), (Integer) keys.get(own("block_count")) - 1);
    }

    /** As it writes one with {@code --mtp}. */
    public GgufEdit mtpAlone() {
        String head = mtpBlock();
        tensors.keySet().removeIf(name -> name.startsWith("blk.") && !name.startsWith(head));
        return this;
    }

    private String mtpBlock() {
        return "blk." + ((Integer) keys.get(own("block_count")) - 1) + ".";
    }

    /** A key under the architecture's name. */
    public String own(String suffix) {
        return keys.get("general.architecture") + "." + suffix;
    }

    public Path write(Path file) {
        GgufWriter writer = new GgufWriter();
        keys.forEach((key, value) -> {
            switch (value) {
                case Integer number -> writer.put(key, number.intValue());
                case Float number -> writer.put(key, number.floatValue());
                case Boolean flag -> writer.put(key, flag.booleanValue());
                case int[] numbers -> writer.put(key, numbers);
                default -> writer.put(key, (String) value);
            }
        });
        tensors.forEach((name, tensor) -> writer.tensor(
                name,
                WeightType.valueOf(tensor.type()),
                out -> out.write(tensor.data().toArray(ValueLayout.JAVA_BYTE)),
                tensor.shape()));
        AtomicFiles.write(file, writer);
        return file;
    }
}
