package io.github.treewy.model.internal.gguf;

import static io.github.treewy.model.internal.Fixtures.assertRefused;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.core.internal.spi.WeightType;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class GgufFileTest {
    private static final int VERSION = 4;
    private static final int TENSOR_COUNT = 8;
    private static final int KEY_LENGTH = 24;

    // With no metadata and one vector named "t".
    private static final int LENGTH = 37;
    private static final int TYPE = 45;
    private static final int OFFSET = 49;

    private static ByteBuffer bytes(GgufWriter writer) throws IOException {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        writer.writeTo(out);
        return ByteBuffer.wrap(out.toByteArray()).order(ByteOrder.LITTLE_ENDIAN);
    }

    private static ByteBuffer oneTensor() throws IOException {
        GgufWriter writer = new GgufWriter();
        writer.tensor("t", WeightType.Q8_0, out -> out.write(new byte[34]), 32);
        return bytes(writer);
    }

    private static List<GgufFile.Tensor> tensors(ByteBuffer file) {
        return new GgufFile(MemorySegment.ofBuffer(file.clear()), "f").tensors();
    }

    @ParameterizedTest
    @CsvSource({"34, TQ1_0", "200, ggml type 200"})
    void aTypeThatCannotBeReadIsNamedAndHasNoData(int id, String name) throws IOException {
        GgufFile.Tensor tensor = tensors(oneTensor().putInt(TYPE, id)).getFirst();
        assertThat(tensor.type()).isEqualTo(name);
        assertThat(tensor.data().byteSize()).isZero();
    }

    @Test
    void noNumberInTheHeaderIsTrusted() throws IOException {
        assertThat(tensors(oneTensor())).hasSize(1);
        assertRefused(() -> tensors(oneTensor().putInt(VERSION, 1)), "version 1");
        assertRefused(() -> tensors(oneTensor().putInt(VERSION, 3 << 24)), "big-endian");
        assertRefused(() -> tensors(oneTensor().putLong(TENSOR_COUNT, -1)), "18446744073709551615 tensors");
        assertRefused(() -> tensors(oneTensor().putLong(KEY_LENGTH, 1L << 40)), "limit");
        assertRefused(() -> tensors(oneTensor().putLong(KEY_LENGTH, 1L << 20)), "truncated");
        assertRefused(() -> tensors(oneTensor().putLong(LENGTH, 33)), "cannot be Q8_0 [33]");
        assertRefused(() -> tensors(oneTensor().putLong(OFFSET, 2)), "misaligned");
        assertRefused(() -> tensors(oneTensor().putLong(OFFSET, Long.MAX_VALUE - 31)), "truncated");
    }

    @Test
    void aTensorPastFourGibibytesIsFound(@TempDir Path folder) throws IOException {
        GgufWriter writer = new GgufWriter();
        writer.tensor("large", WeightType.F32, _ -> {}, 5, 1 << 28);
        writer.tensor("last", WeightType.F32, _ -> {}, 8);
        Path path = Files.write(folder.resolve("sparse.gguf"), bytes(writer).array());
        byte[] last = "thirty-two bytes at the very end".getBytes(UTF_8);
        try (RandomAccessFile file = new RandomAccessFile(path.toFile(), "rw")) {
            file.seek(file.length() + (5L << 30));
            file.write(last);
        }
        try (Arena arena = Arena.ofConfined()) {
            List<GgufFile.Tensor> tensors = GgufFile.read(path, arena).tensors();
            assertThat(tensors.getFirst().data().byteSize()).isEqualTo(5L << 30);
            assertThat(tensors.getLast().data().toArray(JAVA_BYTE)).isEqualTo(last);
        }
    }
}
