package io.github.treewy.model.internal.gguf;

import static io.github.treewy.model.internal.io.FileErrors.damaged;
import static io.github.treewy.model.internal.io.FileErrors.quote;

import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.io.Fields;
import io.github.treewy.model.internal.io.FileErrors;
import io.github.treewy.model.internal.io.MappedFiles;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;

/** One file of GGUF version 2 or 3. Its header can be read where its tensors are cut off or of unknown types. */
public final class GgufFile {
    static final int MAGIC = 0x46554747;
    static final int DEFAULT_ALIGNMENT = 32;
    private static final int MAX_ENTRIES = 1 << 18;
    private static final int MAX_DIMENSIONS = 4;

    /**
     * A tensor's place in the file.
     *
     * @param shape the outermost dimension first, which is the reverse of the file's order
     * @param data empty for a type that cannot be read
     */
    public record Tensor(String name, String type, long[] shape, MemorySegment data) {}

    private record Entry(String name, int type, long[] shape, long offset) {}

    private final MemorySegment content;
    private final String source;
    private final ObjectNode scalars = JsonNodeFactory.instance.objectNode();
    private final Map<String, GgufArray> arrays = new HashMap<>();
    private final Map<String, Entry> entries = new LinkedHashMap<>();
    private final long headerEnd;

    public static GgufFile read(Path file, Arena arena) {
        return new GgufFile(MappedFiles.map(file, arena), file.toString());
    }

    public GgufFile(MemorySegment content, String source) {
        this.content = content;
        this.source = source;
        GgufCursor in = new GgufCursor(content, source, 0);
        checkVersion(in);
        int tensorCount = in.count("tensors", MAX_ENTRIES);
        int keyCount = in.count("metadata keys", MAX_ENTRIES);
        for (int i = 0; i < keyCount; i++) {
            readKey(in);
        }
        for (int i = 0; i < tensorCount; i++) {
            readEntry(in);
        }
        headerEnd = in.position();
    }

    private void checkVersion(GgufCursor in) {
        if (in.int32() != MAGIC) {
            throw new BadInputException(source + " is not a GGUF file; name a GGUF file or a Hugging Face folder");
        }
        int version = in.int32();
        if (version != 2 && version != 3) {
            String kind = version != 0 && (version & 0xFFFF) == 0 ? "big-endian GGUF" : "GGUF version " + version;
            throw new BadInputException(
                    source + " is " + kind + ", which is not supported; use a little-endian file of version 2 or 3");
        }
    }

    private void readKey(GgufCursor in) {
        String key = in.string();
        if (scalars.has(key) || arrays.containsKey(key)) {
            throw damaged(source, "its metadata holds " + quote(key) + " twice");
        }
        ValueType type = ValueType.read(in);
        if (type == ValueType.ARRAY) {
            arrays.put(key, new GgufArray(key, in, 0));
        } else {
            scalars.set(key, type.scalar(in));
        }
    }

    private void readEntry(GgufCursor in) {
        String name = in.string();
        int dimensions = in.int32();
        if (dimensions < 0 || dimensions > MAX_DIMENSIONS) {
            throw damaged(source, "tensor " + quote(name) + " claims " + dimensions + " dimensions");
        }
        long[] shape = new long[dimensions];
        for (int i = dimensions - 1; i >= 0; i--) {
            shape[i] = in.count("values along a tensor", Integer.MAX_VALUE);
        }
        if (entries.put(name, new Entry(name, in.int32(), shape, in.int64())) != null) {
            throw damaged(source, "it holds tensor " + quote(name) + " twice");
        }
    }

    /** All but the lists. */
    public Fields metadata() {
        return new Fields(scalars, source);
    }

    /** Those of the lists too, in alphabetical order. */
    public List<String> keys() {
        return Stream.concat(scalars.propertyStream().map(Map.Entry::getKey), arrays.keySet().stream())
                .sorted()
                .toList();
    }

    public Optional<GgufArray> array(String key) {
        return Optional.ofNullable(arrays.get(key));
    }

    public Optional<long[]> shape(String tensor) {
        return Optional.ofNullable(entries.get(tensor)).map(Entry::shape);
    }

    /** Every tensor, each checked to be aligned, inside the file and clear of the others. */
    public List<Tensor> tensors() {
        int alignment = metadata().integer("general.alignment", 1, 1 << 30, DEFAULT_ALIGNMENT);
        long start = Math.ceilDiv(headerEnd, alignment) * alignment;
        List<Entry> ordered = new ArrayList<>(entries.values());
        ordered.sort(Comparator.comparingLong(Entry::offset));
        List<Tensor> tensors = new ArrayList<>();
        long free = 0;
        for (Entry entry : ordered) {
            String type = GgmlTypes.name(entry.type);
            long bytes = GgmlTypes.block(type)
                    .map(block -> bytes(entry, type, block))
                    .orElse(0L);
            if (entry.offset < free || entry.offset % alignment != 0) {
                throw damaged(source, "tensor " + quote(entry.name) + " is misaligned or overlaps another");
            }
            if (entry.offset > content.byteSize() - start - bytes) {
                throw FileErrors.truncated(source, content.byteSize(), "tensor " + quote(entry.name) + " ends later");
            }
            free = entry.offset + bytes;
            tensors.add(new Tensor(entry.name, type, entry.shape, content.asSlice(start + entry.offset, bytes)));
        }
        return tensors;
    }

    private long bytes(Entry entry, String type, GgmlTypes.Block block) {
        double values = Arrays.stream(entry.shape).asDoubleStream().reduce(1, (a, b) -> a * b);
        long columns = entry.shape.length == 0 ? 1 : entry.shape[entry.shape.length - 1];
        if (values > 0x1p50 || columns % block.values() != 0) {
            throw damaged(
                    source, "tensor " + quote(entry.name) + " cannot be " + type + " " + Arrays.toString(entry.shape));
        }
        return (long) values / block.values() * block.bytes();
    }
}
