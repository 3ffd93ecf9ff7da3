package io.github.treewy.app.internal.cli;

import io.github.treewy.model.internal.io.AtomicFiles;
import java.nio.file.Path;

/** A file that a command writes at its end: checked before the work, and replaced whole or not at all. */
public final class OutputFile {
    private final Path path;

    /** Refuses a path that cannot be written. */
    public OutputFile(Path path) {
        AtomicFiles.requireWritable(path);
        this.path = path;
    }

    public void write(String text) {
        AtomicFiles.write(path, text);
    }
}
