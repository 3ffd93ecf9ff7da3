package io.github.treewy.lab.internal.bench.model;

import io.github.treewy.DrafterKind;
import io.github.treewy.Prompt;
import io.github.treewy.TreePolicy;
import io.github.treewy.app.internal.cli.Console;
import io.github.treewy.app.internal.cli.IntList;
import io.github.treewy.app.internal.cli.ModelFlag;
import io.github.treewy.app.internal.cli.StateFlags;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.internal.cpu.CpuKernels;
import io.github.treewy.core.internal.spi.Backend;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.lab.internal.bench.PromptSet;
import io.github.treewy.lab.internal.bench.model.TreeStudy.Row;
import io.github.treewy.lab.internal.bench.model.TreeStudy.Trial;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import io.github.treewy.model.internal.checkpoint.DemoModels;
import io.github.treewy.model.internal.io.AtomicFiles;
import io.github.treewy.model.internal.synthetic.ModelShape;
import io.github.treewy.model.internal.synthetic.Quantisation;
import io.github.treewy.model.internal.synthetic.RandomModel;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code treewy bench model}. */
@Command(
        name = "model",
        description = {
            "Measure prefill, decoding and a round's cost by tree size; then acceptance, memory and speed by tree.",
            "Without --model: the demo model, and random weights in the shape of Qwen3.5-0.8B."
        },
        footer = {
            "  treewy bench model --out report",
            "  treewy bench model --model demo-0.8b --llama-bench llama.cpp/build/bin/llama-bench",
            "  treewy bench model --random q4_k_m --only costs --llama-bench llama.cpp/build/bin/llama-bench",
            "  treewy bench model --model Qwen/Qwen3.5-0.8B --prompts spec_bench.jsonl --max-prompts 8"
        })
public final class ModelBenchCommand implements Callable<Integer> {
    private enum Part {
        COSTS,
        TREES,
        DRAFTERS,
        GENERATIONS,
        ACTIVATIONS
    }

    /** Written by a language model for this benchmark; none is in the demo model's training text. */
    private static final List<String> OPENINGS = List.of(
            "FIRST SAILOR:\nThe wind hath turned against us since the dawn,",
            "QUEEN:\nWho brought this letter to the palace gate?",
            "STEWARD:\nMy lord, the guests are come and wait below.",
            "OLD SHEPHERD:\nI have not seen so hard a winter, boy,",
            "CAPTAIN:\nBring up the horses; we must ride by night.",
            "MERCHANT:\nThree ships I had, and two of them are lost.",
            "DAUGHTER:\nGood father, ask me anything but this.",
            "JAILER:\nCome, sir, the judge hath sent for you again.");

    private static final double TEMPERATURE = 0.8;

    @Mixin
    private final ModelFlag model = new ModelFlag();

    @Option(names = "--random", paramLabel = "q8_0|q4_k_m", description = "Only the random 0.8B shape, in this type.")
    private @Nullable Quantisation random;

    @Option(
            names = "--save-model",
            paramLabel = "FILE",
            description = "Keep the random model, or demo-0.8b, as this GGUF file.")
    private @Nullable Path saved;

    @Option(
            names = "--only",
            paramLabel = "costs|trees|drafters|generations|activations",
            description = "Run one part. Default: costs and trees, or costs and generations for demo-0.8b.")
    private @Nullable Part only;

    @Option(
            names = "--draft-model",
            paramLabel = "MODEL",
            description = "A DFlash drafter, for drafters and generations.")
    private @Nullable String draftModel;

    @Option(names = "--nodes", paramLabel = "4,16", description = "Round sizes. Default: 2,4,8,15,16,40.")
    private IntList nodes = new IntList(new int[] {2, 4, 8, 15, 16, 40});

    @Option(names = "--depth", paramLabel = "N", description = "Tokens of context before the timed rounds. Default: 0.")
    private int depth;

    @Option(names = "--repeats", paramLabel = "N", description = "Timings of each pass. Default: 5.")
    private int repeats = 5;

    @Option(
            names = "--llama-bench",
            paramLabel = "PROGRAM",
            description = "Also run llama-bench, and llama.cpp's programs beside it, on the same GGUF.")
    private @Nullable Path llamaBench;

    @Option(names = "--prompts", paramLabel = "FILE", description = "Spec-Bench, ShareGPT or {\"prompt\": ...} lines.")
    private @Nullable Path promptFile;

    @Option(names = "--max-prompts", paramLabel = "N", description = "Default: 32.")
    private int maxPrompts = 32;

    @Option(
            names = "--max-tokens",
            paramLabel = "N",
            description = "A prompt. Default: 128; 48 on random weights; 256 for generations.")
    private @Nullable Integer maxTokens;

    @Option(names = "--out", paramLabel = "DIR", description = "Write model.html and its charts here.")
    private @Nullable Path out;

    @Mixin
    private final StateFlags state = new StateFlags();

    @Mixin
    private final Console console = new Console();

    @Override
    public Integer call() throws IOException, InterruptedException {
        Optional<Quantisation> wide = model.given() ? DemoModels.wideType(model.name()) : Optional.empty();
        if (model.given() && (random != null || (saved != null && wide.isEmpty()))) {
            throw new BadInputException(
                    "--random and --save-model are for the random model, and the second for demo-0.8b; leave out --model");
        }
        if (maxPrompts < 1 || (maxTokens != null && maxTokens < 1) || repeats < 1) {
            throw new BadInputException("--max-prompts, --max-tokens and --repeats must be 1 or more");
        }
        if (llamaBench != null && !Files.isExecutable(llamaBench)) {
            throw new BadInputException(llamaBench + " is not a program; give the path of llama.cpp's llama-bench");
        }
        if (out != null) {
            Files.createDirectories(out);
        }
        if (wide.isPresent() && saved != null) {
            AtomicFiles.write(saved, to -> Files.copy(DemoModels.wide(wide.get()), to));
        }
        List<ModelResult> results = new ArrayList<>();
        if (random == null) {
            results.add(measure(model.name(), false));
        }
        if (!model.given()) {
            results.add(measureRandom(random == null ? Quantisation.Q8_0 : random));
        }
        if (console.json()) {
            console.printJson(results);
        } else {
            results.forEach(result -> console.out().println(ModelReport.text(result)));
        }
        if (out != null) {
            ModelReport.write(results, out);
        }
        return 0;
    }

    private ModelResult measureRandom(Quantisation type) throws IOException, InterruptedException {
        Path file = saved;
        if (file == null) {
            Path folder = Files.createTempDirectory("treewy");
            file = folder.resolve("Qwen3.5-0.8B-shape-" + type + ".gguf");
            folder.toFile().deleteOnExit();
            file.toFile().deleteOnExit();
        }
        progress("writing " + file);
        RandomModel.write(file, ModelShape.QWEN35_0_8B, type);
        return measure(file.toString(), true);
    }

    private ModelResult measure(String name, boolean randomWeights) throws IOException, InterruptedException {
        BackendOptions backend = state.builder().build().backend();
        Backend.Device device = Backends.choose(backend).device();
        try (Checkpoint checkpoint = Checkpoints.open(name)) {
            Consumer<String> progress = message -> progress(checkpoint.name() + ", " + message);
            TreeStudy study =
                    new TreeStudy(checkpoint, state::builder, prompts(checkpoint, randomWeights), draftModel, progress);
            Optional<Quantisation> wide = DemoModels.wideType(name);
            Path file = wide.map(DemoModels::wide).orElseGet(() -> Path.of(name));
            Set<Part> parts =
                    only != null ? Set.of(only) : Set.of(Part.COSTS, wide.isPresent() ? Part.GENERATIONS : Part.TREES);
            Costs costs = null;
            LlamaBench peer = null;
            if (parts.contains(Part.COSTS)) {
                costs = Costs.measure(checkpoint, state.builder(), nodes.values(), depth, repeats, progress);
                if (llamaBench != null && Files.isRegularFile(file)) {
                    progress("llama-bench");
                    peer = LlamaBench.run(llamaBench, file.toString(), backend.threads(), repeats);
                } else if (llamaBench != null) {
                    progress("llama-bench is not run on " + checkpoint.name() + ", which is not a GGUF file");
                }
            }
            boolean trees = parts.contains(Part.TREES);
            return new ModelResult(
                    checkpoint.name(),
                    randomWeights,
                    device.backend(),
                    device.name(),
                    backend.threads(),
                    costs,
                    peer,
                    !trees ? List.of() : randomWeights ? uselessDrafts(study) : widthTable(study),
                    trees && !randomWeights ? strategies(study) : List.of(),
                    device.backend().equals("cpu") ? CpuKernels.name() : null,
                    wide.isPresent(),
                    parts.contains(Part.GENERATIONS)
                            ? generations(checkpoint, name, file, backend.threads(), progress)
                            : List.of(),
                    parts.contains(Part.ACTIVATIONS)
                            ? ActivationStudy.run(
                                    name,
                                    state::builder,
                                    prompts(checkpoint, randomWeights),
                                    maxTokens == null ? 128 : maxTokens)
                            : List.of(),
                    parts.contains(Part.DRAFTERS) && !randomWeights
                            ? DrafterStudy.run(study, drafters(checkpoint), maxTokens == null ? 128 : maxTokens)
                            : List.of());
        }
    }

    private Optional<String> blockDrafter(Checkpoint checkpoint) {
        return Optional.ofNullable(draftModel)
                .or(() -> DemoModels.dflashFor(checkpoint.name()).map(Path::toString));
    }

    private List<DrafterKind> drafters(Checkpoint checkpoint) {
        List<DrafterKind> drafters = new ArrayList<>(List.of(DrafterKind.NGRAM));
        if (checkpoint.hasMtp()) {
            drafters.add(DrafterKind.MTP);
        }
        blockDrafter(checkpoint).ifPresent(_ -> drafters.add(DrafterKind.DFLASH));
        return drafters;
    }

    private List<GenerationStudy.Row> generations(
            Checkpoint checkpoint, String name, Path file, int threads, Consumer<String> progress)
            throws IOException, InterruptedException {
        List<String> flags = state.arguments();
        flags.add("--model=" + name);
        GenerationStudy study = new GenerationStudy(flags, texts(), progress);
        blockDrafter(checkpoint).ifPresent(drafter -> study.addBlockDrafter(drafter, checkpoint.hasMtp()));
        if (llamaBench != null && Files.isRegularFile(file)) {
            study.addLlamaCpp(
                    llamaBench.toAbsolutePath().resolveSibling(""),
                    file,
                    threads,
                    checkpoint.weights().mtp() != null);
        }
        return study.run(maxTokens == null ? 256 : maxTokens, repeats);
    }

    private List<Row> widthTable(TreeStudy study) {
        int tokens = maxTokens == null ? 128 : maxTokens;
        List<Trial> trials = new ArrayList<>(List.of(new Trial(null, null, tokens)));
        TreeStudy.SHAPES.forEach(shape -> trials.add(new Trial(shape, null, tokens)));
        TreeStudy.SHAPES.forEach(shape -> trials.add(new Trial(TreePolicy.bestFirst(shape.maxNodes()), null, tokens)));
        trials.add(new Trial(TreePolicy.auto(), null, tokens));
        List<Row> rows = new ArrayList<>(study.run(trials, 0, 4));
        rows.addAll(study.run(trials, TEMPERATURE, 2));
        return rows;
    }

    /** Every round of a fixed shape costs the same and yields one token here, so a few rounds tell its speed. */
    private List<Row> uselessDrafts(TreeStudy study) {
        int tokens = maxTokens == null ? 48 : maxTokens;
        List<Trial> trials = new ArrayList<>(List.of(new Trial(null, null, tokens)));
        TreeStudy.SHAPES.forEach(shape -> trials.add(new Trial(shape, null, Math.min(tokens, 2))));
        trials.add(new Trial(TreePolicy.auto(), null, tokens));
        return study.run(trials, 0, 1);
    }

    private List<Row> strategies(TreeStudy study) {
        int tokens = maxTokens == null ? 128 : maxTokens;
        return study.run(
                Arrays.stream(CommitStrategy.values())
                        .map(commit -> new Trial(TreePolicy.ofWidths(2, 2, 2), commit, tokens))
                        .toList(),
                0,
                2);
    }

    /** A model that cannot read text, or would make nothing of it, gets random tokens. */
    private List<Prompt> prompts(Checkpoint checkpoint, boolean randomWeights) {
        if (randomWeights || (promptFile == null && checkpoint.tokenizer().isEmpty())) {
            Random ids = new Random(1);
            return IntStream.range(0, Math.min(4, maxPrompts))
                    .mapToObj(_ -> Prompt.tokens(
                            ids.ints(16, 0, checkpoint.config().vocabulary()).toArray()))
                    .toList();
        }
        return texts().stream().map(Prompt::text).toList();
    }

    private List<String> texts() {
        return (promptFile == null ? OPENINGS : PromptSet.read(promptFile).prompts())
                .stream().limit(maxPrompts).toList();
    }

    private void progress(String message) {
        console.err().println(message);
    }
}
