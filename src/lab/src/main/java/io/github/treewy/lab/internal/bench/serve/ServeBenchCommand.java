package io.github.treewy.lab.internal.bench.serve;

import io.github.treewy.EngineOptions;
import io.github.treewy.TreePolicy;
import io.github.treewy.app.internal.cli.BackendFlags;
import io.github.treewy.app.internal.cli.ByteSize;
import io.github.treewy.app.internal.cli.Console;
import io.github.treewy.app.internal.cli.Converters;
import io.github.treewy.app.internal.cli.IntList;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.Backend;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.lab.internal.bench.PromptSet;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import io.github.treewy.model.internal.io.AtomicFiles;
import io.github.treewy.model.internal.stack.MemoryLayout;
import io.github.treewy.model.internal.synthetic.ModelShape;
import io.github.treewy.model.internal.synthetic.Quantisation;
import io.github.treewy.model.internal.synthetic.RandomModel;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code treewy bench serve}. */
@Command(
        name = "serve",
        description = "Run the paper's serving sweep: three commit strategies, a tight and a slack budget, by"
                + " concurrency and by Poisson arrivals. It takes a few minutes.",
        footer = {
            "  treewy bench serve --out report",
            "  treewy bench serve --prompts spec_bench.jsonl --concurrency 1,16,64",
            "  treewy bench serve --model Qwen/Qwen3.5-0.8B --workloads balanced --concurrency 1,8"
        })
public final class ServeBenchCommand implements Callable<Integer> {
    /** Qwen3.5's 3:1 layers and heads of 128. A state is the KV of 1,536 tokens, as in Qwen3.5-35B-A3B. */
    private static final ModelShape SMALL =
            new ModelShape(512, 128, 4, 256, new DeltaShape(1, 2, 128, 128), new AttentionShape(4, 1, 32, 8, 1e7));

    private static final int DISTINCT_REQUESTS = 64;
    private static final int MAX_CONCURRENCY = 4096;

    @Option(
            names = "--model",
            paramLabel = "MODEL",
            description = "A checkpoint, with its own drafts. Default: small random weights with the paper's ratio of"
                    + " state to KV, and simulated drafts.")
    private @Nullable String model;

    @Option(
            names = "--tree",
            paramLabel = "TREE",
            description = "With --model. Default: 1,1,1, and auto for --admission.")
    private @Nullable TreePolicy tree;

    @Option(names = "--concurrency", paramLabel = "1,8,...", description = "Default: 1,8,32,64,128,256.")
    private IntList concurrency = new IntList(new int[] {1, 8, 32, 64, 128, 256});

    @Option(
            names = "--rates",
            split = ",",
            paramLabel = "R",
            description = "Poisson arrivals a second. Default: 0.5, 1, 2 and 4 times what store-all sustains.")
    private List<Double> rates = new ArrayList<>();

    @Option(
            names = "--workloads",
            split = ",",
            paramLabel = "NAME",
            description = "balanced, generation-heavy, summarise-heavy. Default: all, or none with --prompts.")
    private List<String> kinds = new ArrayList<>();

    @Option(
            names = "--prompts",
            paramLabel = "FILE",
            description = "A workload from Spec-Bench, ShareGPT or {\"prompt\": ...} lines. May be repeated.")
    private List<Path> promptFiles = new ArrayList<>();

    @Option(
            names = "--length-scale",
            paramLabel = "X",
            description = "Multiplies all lengths, and the 128 tokens at which a file's prompts are cut. Default: 1.")
    private double scale = 1;

    @Option(names = "--warm-up", paramLabel = "SECONDS", description = "Untimed running at the start. Default: 10.")
    private double warmUp = 10;

    @Option(names = "--state-dtype", paramLabel = "f32|bf16", description = "Storage of states and KV. Default: f32.")
    private StateType stateType = StateType.F32;

    @Option(names = "--out", paramLabel = "DIR", description = "Write serve.html and serve.json here.")
    private @Nullable Path out;

    @Option(
            names = "--admission",
            paramLabel = "SIZE",
            description = "In place of the sweep, compare the default drafter with none in a pool of this size.")
    private @Nullable ByteSize admission;

    @Mixin
    private final BackendFlags backend = new BackendFlags();

    @Mixin
    private final Console console = new Console();

    @Override
    public Integer call() throws IOException {
        Sweep.Settings settings = settings();
        List<Workload.Kind> synthetic = kinds.isEmpty() && promptFiles.isEmpty()
                ? List.of(Workload.Kind.values())
                : kinds.stream()
                        .map(name -> Converters.choice(Workload.Kind.class, name.replace("ize", "ise")))
                        .distinct()
                        .toList();
        List<PromptSet> sets = promptFiles.stream().map(PromptSet::read).toList();
        if (out != null) {
            AtomicFiles.requireWritable(Files.createDirectories(out).resolve("serve.html"));
        }
        SweepResult result;
        try (Checkpoint checkpoint = model == null ? randomModel() : Checkpoints.open(model)) {
            List<Workload> workloads = workloads(checkpoint, synthetic, sets, settings);
            if (admission != null) {
                AdmissionStudy study =
                        AdmissionStudy.run(checkpoint, options(), admission.bytes(), workloads, settings);
                console.out().print(console.json() ? Console.toJson(study) + "\n" : study.text());
                return 0;
            }
            result = run(checkpoint, settings, workloads);
        }
        console.out().print(console.json() ? Console.toJson(result) + "\n" : new SweepTables(result).text());
        if (out != null) {
            AtomicFiles.write(out.resolve("serve.json"), Console.toJson(result) + "\n");
            AtomicFiles.write(out.resolve("serve.html"), new SweepPage(result).render());
        }
        return 0;
    }

    private Sweep.Settings settings() {
        List<Integer> levels =
                Arrays.stream(concurrency.values()).sorted().distinct().boxed().toList();
        require(
                !levels.isEmpty() && levels.getFirst() >= 1 && levels.getLast() <= MAX_CONCURRENCY,
                "--concurrency takes numbers from 1 to " + MAX_CONCURRENCY);
        require(rates.stream().allMatch(rate -> rate >= 1e-3 && rate <= 1e9), "--rates must be from 0.001 to 1e9");
        require(scale > 0 && scale <= 1000, "--length-scale must be above 0 and at most 1000");
        require(warmUp >= 0 && warmUp <= 3600, "--warm-up must be from 0 to 3600");
        require(tree == null || model != null, "--tree needs --model; the simulated drafts are a chain of 3");
        require(admission == null || (out == null && rates.isEmpty()), "--admission takes neither --out nor --rates");
        return new Sweep.Settings(levels, rates.stream().sorted().distinct().toList(), model == null, warmUp);
    }

    private static void require(boolean condition, String message) {
        if (!condition) {
            throw new BadInputException(message);
        }
    }

    private static Checkpoint randomModel() throws IOException {
        Path folder = Files.createTempDirectory("treewy");
        Path file = folder.resolve("small-random.gguf");
        folder.toFile().deleteOnExit();
        file.toFile().deleteOnExit();
        RandomModel.write(file, SMALL, Quantisation.Q8_0);
        return Checkpoints.open(file);
    }

    private List<Workload> workloads(
            Checkpoint checkpoint, List<Workload.Kind> synthetic, List<PromptSet> sets, Sweep.Settings settings) {
        int top = settings.concurrencies().getLast();
        int count = Math.min(DISTINCT_REQUESTS, Load.closed(top, top).requests());
        int vocabulary = checkpoint.config().vocabulary();
        List<Workload> workloads = new ArrayList<>();
        synthetic.forEach(kind -> workloads.add(Workload.synthetic(kind, count, scale, vocabulary)));
        sets.forEach(set -> workloads.add(Workload.of(set, count, scale, checkpoint)));
        require(
                workloads.stream().map(Workload::name).distinct().count() == workloads.size(),
                "two workloads have the same name; rename a prompt file");
        return workloads;
    }

    private TreePolicy tree() {
        return tree != null ? tree : admission == null ? TreePolicy.ofWidths(1, 1, 1) : TreePolicy.auto();
    }

    private EngineOptions.Builder options() {
        return EngineOptions.builder()
                .backend(backend.options())
                .stateType(stateType)
                .tree(tree());
    }

    private SweepResult run(Checkpoint checkpoint, Sweep.Settings settings, List<Workload> workloads) {
        Backend.Device device = Backends.choose(backend.options()).device();
        Sweep sweep = new Sweep(checkpoint, this::options, settings, console.err()::println);
        MemoryLayout layout = sweep.budget(CommitStrategy.STORE_ALL).target();
        SweepResult.Setup setup = new SweepResult.Setup(
                checkpoint.name(),
                settings.simulated(),
                tree().toString(),
                stateType,
                layout.stateBytes(),
                layout.kvBytesPerToken(),
                device.backend(),
                device.name(),
                backend.options().threads(),
                workloads.stream()
                        .map(w -> new SweepResult.Lengths(w.name(), w.meanPrompt(), w.meanOutput()))
                        .toList());
        List<SweepResult.ByLength> byLength = IntStream.iterate(128, tokens -> tokens <= 8192, tokens -> 2 * tokens)
                .mapToObj(tokens -> new SweepResult.ByLength(
                        tokens,
                        sweep.memoryGain(CommitStrategy.RECONSTRUCT, tokens),
                        sweep.memoryGain(CommitStrategy.REPLAY, tokens)))
                .toList();
        return SweepResult.of(setup, sweep.run(workloads), byLength);
    }
}
