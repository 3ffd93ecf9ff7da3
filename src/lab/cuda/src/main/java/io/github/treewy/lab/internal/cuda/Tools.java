package io.github.treewy.lab.internal.cuda;

import io.github.treewy.core.BadInputException;
import io.github.treewy.lab.internal.compare.CudaLab;
import io.github.treewy.tornado.internal.runtime.Sdk;
import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Finds the outside programs through an environment. Each finder says what to install if it fails. */
record Tools(Map<String, String> environment) {
    private static final Pattern RELEASE = Pattern.compile("release (\\d+)\\.(\\d+), V(\\S+)");

    /** The SDK's folder. */
    Path sdk() {
        String home = environment.getOrDefault("TORNADOVM_HOME", "");
        if (home.isEmpty()) {
            throw CudaLab.missingSdk();
        }
        Path sdk = Path.of(home).toAbsolutePath();
        if (!Sdk.at(sdk).backends().contains("cuda")) {
            throw new BadInputException("the TornadoVM SDK in " + sdk
                    + " has no CUDA back end; run `sdk install tornadovm " + Sdk.TESTED + "-cuda`");
        }
        return sdk;
    }

    /** The SDK's JVM flags, as the launcher expanded them or else as the SDK has them. */
    Path argfile() {
        return Path.of(environment.getOrDefault(
                "TREEWY_TORNADO_ARGFILE", sdk().resolve("tornado-argfile").toString()));
    }

    /** The one in CUDA_HOME if that is set, else the first on the PATH or in the toolkit's usual place. */
    Path nvcc() {
        String home = environment.getOrDefault("CUDA_HOME", "");
        Optional<Path> found = home.isEmpty()
                ? onPath("nvcc").or(() -> executable(Path.of("/usr/local/cuda/bin/nvcc")))
                : executable(Path.of(home, "bin", "nvcc"));
        return found.orElseThrow(() -> new BadInputException("nvcc was not found"
                + (home.isEmpty() ? "" : " in CUDA_HOME=" + home) + "; install NVIDIA's CUDA Toolkit 12.8 or later"
                + " (it needs no GPU), and put its bin folder on the PATH or set CUDA_HOME"));
    }

    String nvccVersion() {
        Matcher release = RELEASE.matcher(run(nvcc(), "--version"));
        if (!release.find() || Integer.parseInt(release.group(1)) * 100 + Integer.parseInt(release.group(2)) < 1208) {
            throw new BadInputException(nvcc() + " is too old for sm_100; install the CUDA Toolkit 12.8 or later");
        }
        return release.group(3);
    }

    Path hostCompiler() {
        return onPath("g++")
                .orElseThrow(() -> new BadInputException("g++ was not found on the PATH, and both nvcc and the host"
                        + " harness need it; install it (`apt install g++` or `dnf install gcc-c++`)"));
    }

    Optional<Path> onPath(String program) {
        return Arrays.stream(environment.getOrDefault("PATH", "").split(File.pathSeparator, -1))
                .filter(folder -> !folder.isEmpty())
                .flatMap(folder -> executable(Path.of(folder, program)).stream())
                .findFirst();
    }

    /** Runs a program to its end and returns all that it printed. A list stands for its elements. */
    static String run(Object... command) {
        List<String> words = words(command);
        try {
            Process process =
                    new ProcessBuilder(words).redirectErrorStream(true).start();
            process.getOutputStream().close();
            String output = new String(process.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
            if (process.onExit().join().exitValue() != 0) {
                throw new IllegalStateException(String.join(" ", words) + " failed:\n" + output);
            }
            return output;
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    static List<String> words(Object... command) {
        return Arrays.stream(command)
                .flatMap(word -> word instanceof List<?> list ? list.stream() : Stream.of(word))
                .map(String::valueOf)
                .toList();
    }

    private static Optional<Path> executable(Path file) {
        return Optional.of(file.toAbsolutePath()).filter(Files::isRegularFile).filter(Files::isExecutable);
    }
}
