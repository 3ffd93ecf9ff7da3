package io.github.treewy.tests.cli;

import io.github.treewy.tests.engine.Fixture;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** The launcher's shell functions, on the classes under test, so that nothing is rebuilt under a running build. */
record Shell(Path folder) {
    /** Runs lines of shell in which {@code treewy} is the launcher, under the C locale and with no JAVA_HOME. */
    Cli run(String lines) throws IOException, InterruptedException {
        Path script = Files.writeString(folder.resolve("script"), """
                set -euo pipefail
                source "$SCRIPTS/environment.sh"
                source "$SCRIPTS/launch.sh"
                treewy() (find_jdk java; find_tornado; TREEWY_AOT_CACHE=off launch "$CLASSES" "$DEMO" unused "$@")
                """ + lines);
        // A build that runs in the background ignores SIGINT, and would pass that on.
        ProcessBuilder builder = new ProcessBuilder("env", "--default-signal=INT", "bash", script.toString())
                .redirectOutput(folder.resolve("out").toFile())
                .redirectError(folder.resolve("err").toFile());
        Path jdks = Files.createDirectories(folder.resolve("sdkman/candidates/java"));
        Files.deleteIfExists(jdks.resolve("25"));
        Files.createSymbolicLink(jdks.resolve("25"), Path.of(System.getProperty("java.home")));
        builder.environment().remove("JAVA_HOME");
        builder.environment().put("SDKMAN_DIR", folder.resolve("sdkman").toString());
        builder.environment().put("WORK", folder.toString());
        builder.environment().put("LC_ALL", "C");
        builder.environment().put("SCRIPTS", Fixture.ROOT + "/src/app/src/main/sh");
        builder.environment().put("CLASSES", System.getProperty("java.class.path"));
        builder.environment().put("DEMO", Fixture.DEMO.toString());
        int code = builder.start().waitFor();
        return new Cli(code, Files.readString(folder.resolve("out")), Files.readString(folder.resolve("err")));
    }
}
