package io.github.treewy.lab.internal.bench.kernel;

import com.sun.management.OperatingSystemMXBean;
import io.github.treewy.app.internal.cli.BackendFlags;
import io.github.treewy.app.internal.cli.ByteSize;
import io.github.treewy.app.internal.cli.Console;
import io.github.treewy.app.internal.cli.IntList;
import io.github.treewy.app.internal.report.Figures;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.cpu.VectorModule;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.lab.internal.compare.VariantFlags;
import io.github.treewy.model.internal.io.AtomicFiles;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Callable;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code treewy bench kernel}. */
@Command(
        name = "kernel",
        description = {
            "Time verify plus commit in the Gated DeltaNet layers of Qwen3.5-35B-A3B.",
            "Times are milliseconds for one round of one sequence, on random inputs."
        },
        footer = {
            "  treewy bench kernel",
            "  treewy bench kernel --nodes 16,64,256 --batch 1 --commit replay",
            "  treewy bench kernel --ggml llama.cpp/build/bin --chart kernel.svg",
            "  treewy bench kernel --measure memory --state-dtype bf16"
        })
public final class KernelBenchCommand implements Callable<Integer> {
    private static final long DEFAULT_MEMORY = 6L << 30;

    @Option(
            names = "--measure",
            paramLabel = "time|memory|error",
            description = "Time (the default), memory for the paper's trees, or the error of f32 and bf16 states.")
    private String measure = "time";

    @Option(names = "--nodes", paramLabel = "N,N", description = "Tree sizes, root included. Default: 1,4,16,40.")
    private IntList nodes = IntList.parse("1,4,16,40");

    @Option(
            names = "--batch",
            paramLabel = "N,N",
            description = "Sequences a round. Default: 1,8; 1 for tornado on a CPU.")
    private @Nullable IntList batches;

    @Option(
            names = "--commit",
            split = ",",
            paramLabel = "STRATEGY",
            description = "Any of reconstruct, store-all and replay. Default: all.")
    private List<CommitStrategy> strategies = new ArrayList<>();

    @Option(names = "--layers", paramLabel = "N", description = "Default: 30; 1 to time tornado on a CPU.")
    private @Nullable Integer layers;

    @Option(names = "--state-dtype", paramLabel = "f32|bf16", description = "How states are stored. Default: f32.")
    private StateType stateType = StateType.F32;

    @Option(
            names = "--ggml",
            paramLabel = "PATH",
            description = "Also time llama.cpp's ggml_gated_delta_net, from this libggml or its folder.")
    private @Nullable Path ggml;

    @Option(
            names = "--memory",
            paramLabel = "SIZE",
            description = "Leave out what does not fit in this. Default: half of the machine's, at most 6GiB.")
    private @Nullable ByteSize memory;

    @Option(names = "--seconds", paramLabel = "S", description = "Time to spend on repeats, in all. Default: 10.")
    private double seconds = 10;

    @Option(names = "--chart", paramLabel = "FILE.svg", description = "Draw the times as a chart.")
    private @Nullable Path chart;

    @Mixin
    private VariantFlags variantFlags = new VariantFlags();

    @Mixin
    private BackendFlags backend = new BackendFlags();

    @Mixin
    private Console console = new Console();

    @Override
    public Integer call() throws IOException {
        VectorModule.require();
        requireWithin("--layers", 1, 256, layers(Work.LAYERS));
        if (!measure.equals("time")
                && (ggml != null || chart != null || !variantFlags.variants().isEmpty())) {
            throw new BadInputException("--variant, --ggml and --chart go only with --measure time");
        }
        List<CommitStrategy> commits = strategies.isEmpty()
                ? List.of(CommitStrategy.values())
                : strategies.stream().distinct().toList();
        Backends.Choice choice = Backends.choose(backend.options());
        switch (measure) {
            case "time" -> {
                try (VariantStudy variants =
                        new VariantStudy(variantFlags.variants(), choice, stateType, console.err())) {
                    time(choice, commits, variants);
                }
            }
            case "memory" ->
                print(MemoryStudy.measure(choice, commits, layers(Work.LAYERS), stateType), MemoryStudy::text);
            case "error" -> print(ErrorStudy.measure(choice, commits, console.err()), ErrorStudy::text);
            default -> throw new BadInputException("--measure takes time, memory or error, not '" + measure + "'");
        }
        return 0;
    }

    private void time(Backends.Choice choice, List<CommitStrategy> commits, VariantStudy variants) throws IOException {
        List<Work> points = points(choice);
        if (!(seconds >= 0 && seconds <= 86_400)) {
            throw new BadInputException("--seconds must be from 0 to 86400, not " + seconds);
        }
        if (chart != null) {
            AtomicFiles.requireWritable(chart);
        }
        TimeStudy study = new TimeStudy(
                choice,
                commits,
                variants.backends(),
                ggml == null ? null : Ggml.load(ggml),
                memoryBudget(),
                console.err());
        console.err()
                .printf(
                        "Layers: %d, each 32 value heads of 128 x 128 in %s, on %s%s%n",
                        points.getFirst().layers(),
                        stateType,
                        choice.device().name(),
                        emulatesGpu(choice) ? " (a CPU figure, not GPU speed)" : "");
        Duration each = Duration.ofMillis(Math.round(1000 * seconds / points.size()));
        List<Timing> timings = new ArrayList<>();
        for (int i = 0; i < points.size(); i++) {
            Work work = points.get(i);
            console.err().printf("[%d/%d] nodes %d, batch %d%n", i + 1, points.size(), work.nodes(), work.batch());
            timings.addAll(study.measure(work, each));
            timings.addAll(variants.measureCuda(work));
        }
        if (timings.isEmpty()) {
            throw new BadInputException(
                    "nothing fits in " + Figures.bytes(memoryBudget()) + "; raise --memory or lower --layers");
        }
        print(timings, TimeReport::text);
        if (chart != null) {
            AtomicFiles.write(chart, TimeReport.chart(timings).standalone());
        }
    }

    private List<Work> points(Backends.Choice choice) {
        int[] sizes = Objects.requireNonNullElse(batches, IntList.parse(emulatesGpu(choice) ? "1" : "1,8"))
                .values();
        int depth = layers(emulatesGpu(choice) ? 1 : Work.LAYERS);
        requireWithin("--nodes", 1, DraftTree.MAX_NODES, nodes.values());
        requireWithin("--batch", 1, 1024, sizes);
        return Arrays.stream(sizes)
                .boxed()
                .flatMap(batch -> Arrays.stream(nodes.values()).mapToObj(n -> new Work(n, batch, depth, stateType)))
                .distinct()
                .toList();
    }

    private int layers(int byDefault) {
        return Objects.requireNonNullElse(layers, byDefault);
    }

    /** GPU kernels on a CPU are so slow that the default run is cut down. */
    private static boolean emulatesGpu(Backends.Choice choice) {
        return !choice.backend().name().equals("cpu") && !choice.device().gpu();
    }

    private long memoryBudget() {
        long machine =
                ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class).getTotalMemorySize();
        return memory == null ? Math.min(DEFAULT_MEMORY, machine / 2) : Math.min(memory.bytes(), machine);
    }

    private static void requireWithin(String flag, int least, int most, int... values) {
        if (values.length == 0 || Arrays.stream(values).anyMatch(value -> value < least || value > most)) {
            throw new BadInputException(
                    flag + " must be from " + least + " to " + most + ", not " + Arrays.toString(values));
        }
    }

    private <T> void print(List<T> rows, Function<List<T>, String> table) {
        if (console.json()) {
            console.printJson(rows);
        } else {
            console.out().print(table.apply(rows));
        }
    }
}
