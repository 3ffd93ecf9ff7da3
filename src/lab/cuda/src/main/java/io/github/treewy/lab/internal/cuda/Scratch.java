package io.github.treewy.lab.internal.cuda;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A temporary folder, which holds a copy of the module's C++ sources and all that is built from them. */
final class Scratch implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Scratch.class);
    private static final Pattern INCLUDE = Pattern.compile("#include \"(\\S+)\"");

    private final Path folder;
    private final AtomicInteger files = new AtomicInteger();

    Scratch() {
        try {
            folder = Files.createTempDirectory("treewy-cuda");
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        Runtime.getRuntime().addShutdownHook(new Thread(this::close));
    }

    /** A name that no other file has. */
    Path fresh(String name) {
        return folder.resolve(files.incrementAndGet() + "-" + name);
    }

    Path write(String name, String text) {
        return save(fresh(name), text);
    }

    /** Copies a file of the harness here, with the files that it includes. */
    synchronized Path harness(String name) {
        Path file = folder.resolve(name);
        if (!Files.exists(file)) {
            String text = resource("harness/" + name);
            save(file, text);
            INCLUDE.matcher(text).results().forEach(include -> harness(include.group(1)));
        }
        return file;
    }

    /** A file of the module's cuda folder, with the text of its own includes in their place. */
    static String standalone(String name) {
        return INCLUDE.matcher(resource(name))
                .replaceAll(include -> Matcher.quoteReplacement("\n" + standalone(include.group(1))));
    }

    static String read(Path file) {
        try {
            return new String(Files.readAllBytes(file), StandardCharsets.UTF_8);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public synchronized void close() {
        if (!Files.exists(folder)) {
            return;
        }
        try (Stream<Path> all = Files.walk(folder)) {
            for (Path file : all.sorted(Comparator.reverseOrder()).toList()) {
                Files.deleteIfExists(file);
            }
        } catch (IOException | UncheckedIOException e) {
            LOG.warn("Could not delete {}: {}", folder, e.toString());
        }
    }

    private static Path save(Path file, String text) {
        try {
            return Files.writeString(file, text);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static String resource(String name) {
        try (InputStream in = Objects.requireNonNull(Scratch.class.getResourceAsStream(name), name)) {
            return new String(in.readAllBytes(), StandardCharsets.UTF_8);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
