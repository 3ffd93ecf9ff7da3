package io.github.treewy.lab.internal.compare;

import io.github.treewy.app.internal.report.Figures;
import io.github.treewy.app.internal.report.Table;
import io.github.treewy.lab.internal.compare.CompiledKernel.Assembly;
import io.github.treewy.lab.internal.compare.MeasuredRound.Time;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** The tables of a comparison, for the terminal and for the page. */
record ComparisonTables(Comparison comparison) {
    /** The architecture of the summary; the table of kernels has them all. */
    static final String ARCHITECTURE = "sm_90";

    static final String SUMMARY_KEY = """
            One layer's round for one sequence, with heads of 128 x 128. Registers, shared memory and occupancy are
            the worst of the round's kernels on %s; spills are over all architectures. PTX counts listed instructions.
            Bytes and sectors are global loads and stores, summed over warp requests in the host harness.""".formatted(ARCHITECTURE);

    Table summary() {
        Table table = new Table(
                "commit",
                "heads",
                "nodes",
                "source",
                "error",
                "launches",
                "registers",
                "shared",
                "spills",
                "occupancy",
                "PTX",
                "bytes",
                "sectors",
                "least bytes",
                "bytes/least",
                "bytes/hand");
        for (MeasuredRound round : comparison.rounds()) {
            List<CompiledKernel> kernels = comparison.kernelsOf(round);
            long bytes = round.traffic().bytes();
            table.row(row(
                    round,
                    round.error(),
                    round.launches(),
                    registers(round),
                    Figures.bytes(assemblies(round)
                            .mapToInt(Assembly::sharedBytes)
                            .max()
                            .orElseThrow()),
                    kernels.stream().mapToInt(ComparisonTables::spills).sum(),
                    percent(assemblies(round)
                            .mapToDouble(Assembly::occupancy)
                            .min()
                            .orElseThrow()),
                    count(kernels.stream()
                            .flatMap(it -> it.instructions().values().stream())
                            .mapToInt(n -> n)
                            .sum()),
                    Figures.bytes(bytes),
                    count(round.traffic().sectors()),
                    Figures.bytes(round.leastBytes()),
                    (double) bytes / round.leastBytes(),
                    (double) bytes / comparison.handOf(round).traffic().bytes()));
        }
        return table;
    }

    Table traffic() {
        Table table = new Table(
                "commit",
                "heads",
                "nodes",
                "source",
                "states read",
                "states written",
                "loaded",
                "stored",
                "by thread",
                "requests",
                "bytes a sector",
                "distinct bytes",
                "distinct sectors");
        for (MeasuredRound round : comparison.rounds()) {
            Traffic all = round.traffic();
            table.row(row(
                    round,
                    (double) round.stateBytesRead() / round.stateBytes(),
                    (double) round.stateBytesWritten() / round.stateBytes(),
                    Figures.bytes(round.loads().bytes()),
                    Figures.bytes(round.stores().bytes()),
                    Figures.bytes(all.threadBytes()),
                    count(all.requests()),
                    (double) all.bytes() / all.sectors(),
                    Figures.bytes(all.distinctBytes()),
                    count(all.distinctSectors())));
        }
        return table;
    }

    Table times() {
        Table table =
                new Table("commit", "heads", "nodes", "source", "launcher", "CUDA graphs", "median us", "least us");
        for (MeasuredRound round : comparison.rounds()) {
            for (Time time : round.times()) {
                table.row(row(
                        round,
                        time.launcher(),
                        time.cudaGraphs() ? "yes" : "no",
                        time.medianMicros(),
                        time.leastMicros()));
            }
        }
        return table;
    }

    Table kernels() {
        Table table = new Table("kernel", "threads", "registers", "shared", "spills", "stack", "occupancy");
        for (CompiledKernel kernel : comparison.kernels()) {
            table.row(
                    kernel.name(),
                    kernel.threads(),
                    each(kernel, Assembly::registers),
                    Figures.bytes(kernel.on(ARCHITECTURE).sharedBytes()),
                    each(kernel, Assembly::spillBytes),
                    each(kernel, Assembly::stackBytes),
                    each(kernel, assembly -> percent(assembly.occupancy())));
        }
        return table;
    }

    Table instructions() {
        Stream<String> kinds = kinds().stream().map(kind -> kind.replace('_', ' '));
        Table table = new Table(Stream.concat(Stream.of("kernel"), kinds).toArray(String[]::new));
        for (CompiledKernel kernel : comparison.kernels()) {
            table.row(Stream.concat(Stream.of(kernel.name()), kernel.instructions().values().stream())
                    .toArray());
        }
        return table;
    }

    List<String> kinds() {
        return List.copyOf(comparison.kernels().getFirst().instructions().keySet());
    }

    int registers(MeasuredRound round) {
        return comparison.registersOf(round, ARCHITECTURE);
    }

    private Stream<Assembly> assemblies(MeasuredRound round) {
        return comparison.kernelsOf(round).stream().map(kernel -> kernel.on(ARCHITECTURE));
    }

    private static Object[] row(MeasuredRound round, Object... figures) {
        Stream<Object> job = Stream.of(round.commit(), round.valueHeads(), round.nodes(), round.origin());
        return Stream.concat(job, Arrays.stream(figures)).toArray();
    }

    private static int spills(CompiledKernel kernel) {
        return kernel.assemblies().stream().mapToInt(Assembly::spillBytes).sum();
    }

    private static String each(CompiledKernel kernel, Function<Assembly, Object> figure) {
        return kernel.assemblies().stream().map(figure).map(String::valueOf).collect(Collectors.joining(" / "));
    }

    private static String percent(double share) {
        return Math.round(100 * share) + "%";
    }

    private static String count(long value) {
        return String.format(Locale.ROOT, "%,d", value);
    }
}
