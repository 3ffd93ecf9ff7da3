package io.github.treewy.tornado.internal.runtime;

import io.github.treewy.core.BadInputException;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Properties;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * What a TornadoVM SDK declares of itself. This class names none of TornadoVM's.
 *
 * @param version such as {@code 5.2.0-jdk25}, or {@code unknown}
 * @param backends such as {@code cuda}
 */
public record Sdk(Path home, String version, List<String> backends) {
    public static final String TESTED = "5.2.0-jdk25";
    public static final String INSTALL = "`sdk install tornadovm " + TESTED + "-cuda`, or `-opencl` for other GPUs";

    static final String RUNTIME_MODULE = "tornado.runtime";

    private static final Pattern NUMBERS = Pattern.compile("(\\d{1,4})\\.(\\d{1,4})");

    public static Sdk at(Path home) {
        String backends = declared(home, "tornado.backend", "tornado.backends", "");
        return new Sdk(
                home,
                declared(home, "tornado.release", "version", "unknown"),
                Pattern.compile("(-backend)?\\s*(,\\s*|$)")
                        .splitAsStream(backends)
                        .filter(it -> !it.isEmpty())
                        .toList());
    }

    /** The one whose jars this JVM has: they lie in its {@code share/java/tornado}. */
    public static Sdk running() {
        Path jar = ModuleLayer.boot()
                .configuration()
                .findModule(RUNTIME_MODULE)
                .flatMap(module -> module.reference().location())
                .map(Path::of)
                .orElseThrow();
        return at(jar.resolve("../../../..").normalize());
    }

    private static String declared(Path home, String file, String key, String otherwise) {
        Properties properties = new Properties();
        try (InputStream in = Files.newInputStream(home.resolve("etc").resolve(file))) {
            properties.load(in);
        } catch (IOException | IllegalArgumentException undeclared) {
            return otherwise;
        }
        return properties.getProperty(key, otherwise).strip();
    }

    public boolean tested() {
        return version.equals(TESTED);
    }

    /** Until 6.0 each back end had a {@code libtornado-*} library. */
    boolean hasNativeLibraries() {
        return release() >= 0 && release() < release("6.0");
    }

    /** Refuses an older release, one for an older JDK, and libraries that belong to another SDK. */
    void requireUsable(String libraryPath) {
        if ((release() >= 0 && release() < release(TESTED)) || (hasNativeLibraries() && version.contains("jdk21"))) {
            throw unavailable("TornadoVM " + version + " cannot run TreeWY; install " + INSTALL);
        }
        for (String folder : libraryPath.split(File.pathSeparator, -1)) {
            Path other = Path.of(folder).resolve("..");
            if (!folder.isEmpty() && Files.isDirectory(other.resolve("share/java/tornado"))) {
                if (!isHome(other)) {
                    throw unavailable("TornadoVM's jars are from " + home + " but its libraries from " + folder
                            + "; make the argfile anew from this SDK's tornado-argfile.template");
                }
                return;
            }
        }
    }

    /** What to do about a device that fails. */
    String remedy() {
        return tested()
                ? "see `treewy devices --check`, or use `--backend cpu`"
                : "TornadoVM " + version + " is untested, so install " + INSTALL;
    }

    private boolean isHome(Path folder) {
        try {
            return Files.isSameFile(folder, home);
        } catch (IOException e) {
            return false;
        }
    }

    private int release() {
        return release(version);
    }

    /** Major and minor as one number, or -1. */
    private static int release(String version) {
        Matcher numbers = NUMBERS.matcher(version);
        return numbers.lookingAt()
                ? Integer.parseInt(numbers.group(1)) * 10_000 + Integer.parseInt(numbers.group(2))
                : -1;
    }

    private static BadInputException unavailable(String message) {
        return new BadInputException(BadInputException.Kind.BACKEND_UNAVAILABLE, message);
    }
}
