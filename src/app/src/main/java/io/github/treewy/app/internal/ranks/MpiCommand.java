package io.github.treewy.app.internal.ranks;

import io.github.treewy.app.internal.Main;
import io.github.treewy.core.BadInputException;
import java.io.File;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The mpirun command that starts this program's ranks on this machine, over shared memory and nothing else. */
final class MpiCommand {
    private static final List<String> PARAMETERS = List.of(
            // No other host is launched on, and the ranks have no network transport.
            "plm=isolated",
            "ras=^slurm,gridengine",
            "oob_tcp_if_include=lo",
            "pml=ob1",
            "btl=self,vader",
            // Containers forbid reading another process's memory.
            "btl_vader_single_copy_mechanism=none",
            // The ranks choose for themselves how to wait.
            "mpi_yield_when_idle=0",
            // A server that has drained halts at once.
            "orte_allowed_exit_without_sync=1");

    /** What an enclosing job has left in the environment. */
    private static final Pattern INHERITED =
            Pattern.compile("PMIX_.*|SLURM_.*|OMPI_(?!ALLOW_RUN_AS_ROOT).*|" + Job.ARGUMENT_VARIABLE + ".*");

    private static final Pattern DESCRIPTOR = Pattern.compile("(--[a-z-]+=)?/dev/fd/(\\d+)");

    /** Rank 0 opens the launcher's own input, which is then read only if the command wants it. */
    private static final String WITH_INPUT =
            "input=$0; [ \"$OMPI_COMM_WORLD_RANK\" = 0 ] || input=/dev/null; exec \"$@\" <\"$input\"";

    private MpiCommand() {}

    static ProcessBuilder of(int size, List<String> arguments) {
        Path mpirun = onPath("mpirun.openmpi")
                .or(() -> onPath("mpirun"))
                .orElseThrow(
                        () -> new BadInputException(
                                BadInputException.Kind.BACKEND_UNAVAILABLE,
                                RankStrategy.FLAG
                                        + " needs Open MPI, and there is no mpirun on the PATH; install it: apt install openmpi-bin libopenmpi-dev"));
        if (System.getProperty("user.name").equals("root") && System.getenv("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM") == null) {
            throw new BadInputException(
                    "Open MPI does not run as root; use another user, or set OMPI_ALLOW_RUN_AS_ROOT=1 and OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1");
        }
        long self = ProcessHandle.current().pid();
        Path descriptors = Path.of("/proc", String.valueOf(self), "fd");
        boolean reopens = canReopen(descriptors.resolve("0"));
        List<String> command = new ArrayList<>();
        // In a session of its own, mpirun does not get the terminal's Ctrl-C, and a server can drain.
        onPath("setsid").ifPresent(setsid -> command.add(setsid.toString()));
        command.addAll(List.of(
                mpirun.toString(),
                "--quiet",
                "--host",
                "localhost:" + size,
                "-np",
                String.valueOf(size),
                "--bind-to",
                "none"));
        for (String parameter : PARAMETERS) {
            command.add("--mca");
            command.addAll(List.of(parameter.split("=", 2)));
        }
        if (reopens) {
            command.addAll(List.of(
                    "/bin/sh", "-c", WITH_INPUT, descriptors.resolve("0").toString()));
        }
        command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
        command.addAll(ManagementFactory.getRuntimeMXBean().getInputArguments());
        command.addAll(List.of(
                "-D" + Job.LAUNCHER_PROPERTY + "=" + self,
                "-cp",
                System.getProperty("java.class.path"),
                Main.class.getName()));
        ProcessBuilder builder = new ProcessBuilder(command)
                .redirectInput(
                        reopens
                                ? ProcessBuilder.Redirect.from(new File("/dev/null"))
                                : ProcessBuilder.Redirect.INHERIT);
        Map<String, String> environment = builder.environment();
        environment.keySet().removeIf(INHERITED.asMatchPredicate());
        for (int i = 0; i < arguments.size(); i++) {
            Matcher descriptor = DESCRIPTOR.matcher(arguments.get(i));
            environment.put(
                    Job.ARGUMENT_VARIABLE + i,
                    descriptor.matches() ? descriptor.replaceFirst("$1" + descriptors + "/$2") : arguments.get(i));
        }
        return builder;
    }

    /** A socket cannot be opened again, and a named pipe could block. mpirun forwards those. */
    private static boolean canReopen(Path descriptor) {
        try {
            String target = Files.readSymbolicLink(descriptor).toString();
            return Files.isReadable(descriptor)
                    && (target.matches("pipe:.*|/dev/(null|tty|pts/).*") || Files.isRegularFile(descriptor));
        } catch (IOException e) {
            return false;
        }
    }

    private static Optional<Path> onPath(String program) {
        return Arrays.stream(System.getenv().getOrDefault("PATH", "").split(":", -1))
                .filter(folder -> !folder.isEmpty())
                .map(folder -> Path.of(folder, program))
                .filter(Files::isExecutable)
                .findFirst();
    }
}
