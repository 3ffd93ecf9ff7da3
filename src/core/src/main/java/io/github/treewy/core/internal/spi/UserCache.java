package io.github.treewy.core.internal.spi;

import io.github.treewy.core.BadInputException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;

/** Where TreeWY keeps what it can make again. */
public final class UserCache {
    private UserCache() {}

    /** {@code TREEWY_CACHE}, or else {@code treewy} in the user's cache folder. It is created if need be. */
    public static Path folder() {
        Map<String, String> environment = System.getenv();
        String own = environment.getOrDefault("TREEWY_CACHE", "");
        String shared = environment.getOrDefault("XDG_CACHE_HOME", "");
        Path home = Path.of(environment.getOrDefault("HOME", System.getProperty("user.home")));
        Path folder = !own.isEmpty()
                ? Path.of(own)
                : (shared.isEmpty() ? home.resolve(".cache") : Path.of(shared)).resolve("treewy");
        try {
            return Files.createDirectories(folder);
        } catch (IOException e) {
            throw new BadInputException(
                    "cannot create the cache folder " + folder + "; set TREEWY_CACHE to another", e);
        }
    }
}
