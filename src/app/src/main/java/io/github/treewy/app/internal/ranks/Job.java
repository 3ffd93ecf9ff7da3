package io.github.treewy.app.internal.ranks;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.IntStream;

/** What the environment says of the MPI job that this process was started in. */
public final class Job {
    /** The process that ran mpirun for this job, if TreeWY did. */
    static final String LAUNCHER_PROPERTY = "treewy.ranks.launcher";

    /** With an index, an argument of that process. On mpirun's command line, a prompt could be taken for its own syntax. */
    static final String ARGUMENT_VARIABLE = "TREEWY_RANK_ARGUMENT_";

    private static final List<String> SIZE_VARIABLES = List.of("OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS");

    private Job() {}

    /** The command line: a rank that TreeWY started gets its launcher's. */
    public static String[] arguments(String[] given) {
        if (System.getProperty(LAUNCHER_PROPERTY) == null) {
            return given;
        }
        return IntStream.iterate(0, i -> i + 1)
                .mapToObj(i -> System.getenv(ARGUMENT_VARIABLE + i))
                .takeWhile(Objects::nonNull)
                .toArray(String[]::new);
    }

    /** Whether mpirun or srun started this process as one of several. A program that a rank runs is not one itself. */
    static boolean isRank() {
        if (System.getProperty(LAUNCHER_PROPERTY) != null) {
            return true;
        }
        return SIZE_VARIABLES.stream().anyMatch(name -> number(name, 1) > 1) && !descendsFromRank();
    }

    private static boolean descendsFromRank() {
        Optional<String> java = ProcessHandle.current().info().command();
        return ProcessHandle.current()
                .parent()
                .filter(parent -> parent.info().command().equals(java))
                .filter(parent -> SIZE_VARIABLES.stream().anyMatch(name -> hasVariable(parent, name + "=")))
                .isPresent();
    }

    /** Whether a process was started with a variable whose {@code NAME=value} begins so. */
    static boolean hasVariable(ProcessHandle process, String beginning) {
        try {
            Path file = Path.of("/proc", String.valueOf(process.pid()), "environ");
            return ("\0" + Files.readString(file, StandardCharsets.ISO_8859_1)).contains("\0" + beginning);
        } catch (IOException e) {
            return false; // It has ended.
        }
    }

    /** A rank's part of the cores: all that it was bound to, or else its share of the machine's. */
    public static int threads(int size) {
        boolean bound =
                System.getenv("OMPI_MCA_orte_bound_at_launch") != null || System.getenv("SLURM_CPUS_PER_TASK") != null;
        int sharers =
                bound && System.getProperty(LAUNCHER_PROPERTY) == null ? 1 : number("OMPI_COMM_WORLD_LOCAL_SIZE", size);
        return Math.max(1, Runtime.getRuntime().availableProcessors() / sharers);
    }

    private static int number(String variable, int otherwise) {
        String value = System.getenv().getOrDefault(variable, "");
        return value.matches("[1-9]\\d{0,5}") ? Integer.parseInt(value) : otherwise;
    }
}
