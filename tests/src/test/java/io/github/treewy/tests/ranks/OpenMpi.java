package io.github.treewy.tests.ranks;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.github.treewy.tests.engine.Fixture;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** The Open MPI that is installed, if any. */
public final class OpenMpi {
    /** Tests may run as root, and with more ranks than cores. */
    public static final String SETTINGS = "OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1";

    /** A user's own mpirun, kept to this machine and to shared memory. */
    public static final String MPIRUN =
            "mpirun --oversubscribe --bind-to none --mca plm isolated --mca pml ob1 --mca btl self,vader"
                    + " --mca btl_vader_single_copy_mechanism none --mca mpi_yield_when_idle 0 --mca oob_tcp_if_include lo";

    private OpenMpi() {}

    /** Skips the test without it. */
    public static void require() {
        assumeTrue(
                Arrays.stream(System.getenv("PATH").split(":", -1))
                        .anyMatch(folder -> Files.isExecutable(Path.of(folder, "ompi_info"))),
                "Open MPI is not installed: apt install openmpi-bin libopenmpi-dev");
    }

    /** Runs {@link RankChecks} as so many processes, and requires every check to pass. */
    public static void check(Path scratch, int ranks, String device, String... checks)
            throws IOException, InterruptedException {
        require();
        List<String> command =
                new ArrayList<>(List.of(("env " + SETTINGS + " " + MPIRUN + " -np " + ranks).split(" ", -1)));
        command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
        command.addAll(
                device.equals("cpu")
                        ? List.of(
                                "--enable-native-access=ALL-UNNAMED",
                                "--add-modules=jdk.incubator.vector",
                                "-XX:+UseSerialGC")
                        : ManagementFactory.getRuntimeMXBean().getInputArguments());
        command.addAll(List.of(
                "-XX:TieredStopAtLevel=1",
                "-Dtreewy.root=" + Fixture.ROOT,
                "-cp",
                System.getProperty("java.class.path"),
                RankChecks.class.getName(),
                device));
        command.addAll(List.of(checks));
        Path log = scratch.resolve("log");
        Process job = new ProcessBuilder(command)
                .redirectErrorStream(true)
                .redirectOutput(log.toFile())
                .start();
        try {
            job.getOutputStream().close();
            boolean ended = job.waitFor(Duration.ofMinutes(15));
            String output = Files.readString(log);
            assertThat(ended && job.exitValue() == 0).as(output).isTrue();
            assertThat(output)
                    .contains(Arrays.stream(checks)
                            .map(check -> "passed " + check)
                            .toList());
        } finally {
            job.destroy();
        }
    }
}
