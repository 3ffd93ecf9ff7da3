package io.github.treewy.model.internal.io;

import io.github.treewy.core.BadInputException;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;

/** Maps files of any size for reading. */
public final class MappedFiles {
    private MappedFiles() {}

    public static MemorySegment map(Path file, Arena arena) {
        // Opening a pipe would wait for ever.
        if (Files.exists(file) && !Files.isRegularFile(file) && !Files.isDirectory(file)) {
            throw new BadInputException(file + " is a pipe or a device, which cannot be mapped; save it to a file");
        }
        try (FileChannel channel = FileChannel.open(file)) {
            MemorySegment content = channel.map(FileChannel.MapMode.READ_ONLY, 0, channel.size(), arena);
            FileErrors.rejectPlaceholder(file, content);
            return content;
        } catch (IOException e) {
            throw FileErrors.unreadable(file, e);
        }
    }

    /** Writable memory in a file that is gone when the arena or the process ends. */
    public static MemorySegment temporary(Path folder, long bytes, Arena arena) {
        try {
            if (Files.getFileStore(Files.createDirectories(folder)).getUsableSpace() < bytes) {
                throw new BadInputException(
                        BadInputException.Kind.OUT_OF_MEMORY,
                        "the converted weights take " + Math.ceilDiv(bytes, 1 << 20)
                                + " MiB, which fit neither in memory nor in " + folder
                                + "; free some space, or use a file whose types need no converting");
            }
            Path file = Files.createTempFile(folder, "weights", ".tmp");
            try (FileChannel channel = FileChannel.open(
                    file, StandardOpenOption.READ, StandardOpenOption.WRITE, StandardOpenOption.DELETE_ON_CLOSE)) {
                return channel.map(FileChannel.MapMode.READ_WRITE, 0, bytes, arena);
            }
        } catch (IOException e) {
            throw new BadInputException("cannot write converted weights to " + folder + ": " + FileErrors.reason(e), e);
        }
    }
}
