package io.github.treewy.app.internal.cli;

import io.github.treewy.model.internal.io.FileErrors;
import io.github.treewy.model.internal.io.TextFiles;
import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Text that users supply: read within bounds, and quoted safely. */
public final class UserText {
    public static final String STANDARD_INPUT = "-";

    private UserText() {}

    /** A UTF-8 file, or standard input for {@code -}. */
    public static String read(Path file) throws IOException {
        return file.toString().equals(STANDARD_INPUT)
                ? TextFiles.decode(System.in.readNBytes(TextFiles.MAX_BYTES), "standard input")
                : TextFiles.read(file);
    }

    /** Short, and on one line, for a message. */
    public static String quote(@Nullable Object value) {
        return FileErrors.quote(value);
    }
}
