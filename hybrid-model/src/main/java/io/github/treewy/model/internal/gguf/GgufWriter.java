package io.github.treewy.model.internal.gguf;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.model.internal.io.AtomicFiles;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Builds a GGUF of version 3. A tensor's bytes are asked for only as the file is written. */
public final class GgufWriter implements AtomicFiles.Content {
    private static final int VERSION = 3;

    private record Data(long bytes, AtomicFiles.Content content) {}

    private final Section metadata = new Section();
    private final Section entries = new Section();
    private final List<Data> tensors = new ArrayList<>();
    private int keys;
    private long offset;

    public void put(String key, String value) {
        key(key, ValueType.STRING).string(value);
    }

    public void put(String key, int value) {
        key(key, ValueType.UINT32).int32(value);
    }

    public void put(String key, float value) {
        key(key, ValueType.FLOAT32).int32(Float.floatToIntBits(value));
    }

    public void put(String key, boolean value) {
        key(key, ValueType.BOOL).write(value ? 1 : 0);
    }

    public void put(String key, List<String> values) {
        values.forEach(array(key, ValueType.STRING, values.size())::string);
    }

    public void put(String key, int[] values) {
        Arrays.stream(values).forEach(array(key, ValueType.INT32, values.length)::int32);
    }

    private Section array(String key, ValueType elements, int length) {
        key(key, ValueType.ARRAY).int32(elements.id);
        metadata.int64(length);
        return metadata;
    }

    private Section key(String key, ValueType type) {
        keys++;
        metadata.string(key);
        metadata.int32(type.id);
        return metadata;
    }

    /** {@code shape} has the outermost dimension first, and {@code content} must write exactly the tensor's bytes. */
    public void tensor(String name, WeightType type, AtomicFiles.Content content, long... shape) {
        entries.string(name);
        entries.int32(shape.length);
        for (int i = shape.length - 1; i >= 0; i--) {
            entries.int64(shape[i]);
        }
        entries.int32(GgmlTypes.id(type));
        entries.int64(offset);
        long bytes = type.bytes(Arrays.stream(shape).reduce(1, Math::multiplyExact));
        tensors.add(new Data(bytes, content));
        offset += bytes + padding(bytes);
    }

    @Override
    public void writeTo(OutputStream out) throws IOException {
        Section header = new Section();
        header.int32(GgufFile.MAGIC);
        header.int32(VERSION);
        header.int64(tensors.size());
        header.int64(keys);
        metadata.writeTo(header);
        entries.writeTo(header);
        header.writeTo(out);
        out.write(new byte[padding(header.size())]);
        for (Data data : tensors) {
            data.content.writeTo(out);
            out.write(new byte[padding(data.bytes)]);
        }
    }

    private static int padding(long bytes) {
        return Math.floorMod(-bytes, GgufFile.DEFAULT_ALIGNMENT);
    }

    private static final class Section extends ByteArrayOutputStream {
        void int32(int value) {
            for (int shift = 0; shift < Integer.SIZE; shift += Byte.SIZE) {
                write(value >>> shift);
            }
        }

        void int64(long value) {
            int32((int) value);
            int32((int) (value >>> Integer.SIZE));
        }

        void string(String value) {
            byte[] bytes = value.getBytes(UTF_8);
            int64(bytes.length);
            writeBytes(bytes);
        }
    }
}
