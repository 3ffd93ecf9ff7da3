package io.github.treewy.app.internal.ranks;

import io.github.treewy.Ranks;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.BadInputException;
import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.locks.LockSupport;
import picocli.CommandLine;

/** Runs a command line. With a tensor-parallel size it starts the ranks, or as one of them does that rank's part. */
public final class RankStrategy implements CommandLine.IExecutionStrategy {
    public static final String FLAG = "--tensor-parallel-size";

    private static final Set<String> SPLIT =
            Set.of("treewy generate", "treewy verify", "treewy serve", "treewy bench model", "treewy bench serve");
    private static final Set<String> WITHOUT_RANKS = Set.of("treewy plan", "treewy bench ranks");
    private static final Duration WATCH = Duration.ofMillis(250);

    private final CommandLine.IExecutionStrategy alone = new CommandLine.RunLast();

    @Override
    public int execute(CommandLine.ParseResult parsed) {
        CommandLine command = parsed.asCommandLineList().getLast();
        CommandLine.ParseResult last = command.getParseResult();
        String name = command.getCommandSpec().qualifiedName();
        int size = last.matchedOptionValue(FLAG, 1);
        if (size == 1 || last.isUsageHelpRequested() || last.isVersionHelpRequested() || WITHOUT_RANKS.contains(name)) {
            return alone.execute(parsed);
        }
        try {
            if (!SPLIT.contains(name)) {
                throw new BadInputException("`" + name + "` runs no model, so it takes no " + FLAG);
            }
            var _ = BackendOptions.auto().withTensorParallelSize(size);
            return Job.isRank()
                    ? asRank(parsed, size)
                    : new MpiRun(size, parsed.originalArgs()).run(command.getOut(), command.getErr());
        } catch (BadInputException | IOException e) {
            throw new CommandLine.ExecutionException(command, String.valueOf(e.getMessage()), e);
        }
    }

    private int asRank(CommandLine.ParseResult parsed, int size) {
        Optional.ofNullable(Long.getLong(Job.LAUNCHER_PROPERTY)).ifPresent(RankStrategy::endWith);
        try (Ranks ranks = Ranks.join()) {
            if (ranks.rank() > 0) {
                ranks.work();
                return 0;
            }
            if (ranks.size() != size) {
                throw new BadInputException(FLAG + " is " + size + ", but MPI has " + ranks.size()
                        + " ranks; start as many, and with srun add --mpi=pmix");
            }
            return alone.execute(parsed);
        }
    }

    /** A launcher that is killed outright cannot stop its ranks, so they watch it. */
    private static void endWith(long launcher) {
        Optional<ProcessHandle> process = ProcessHandle.of(launcher);
        Thread.ofPlatform().daemon().name("treewy-launcher-watch").start(() -> {
            while (process.filter(ProcessHandle::isAlive).isPresent()) {
                LockSupport.parkNanos(WATCH.toNanos());
            }
            Runtime.getRuntime().halt(1);
        });
    }
}
