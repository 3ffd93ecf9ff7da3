package io.github.treewy.lab.internal.bench.model;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.github.treewy.core.BadInputException;
import io.github.treewy.lab.internal.bench.ColdRun;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.ToDoubleFunction;
import org.jspecify.annotations.Nullable;

/**
 * Whole greedy generations as a user runs them: each in a new process. The contenders take turns, so drift hits all
 * alike.
 */
final class GenerationStudy {
    static final String PLAIN = "plain";
    static final String DEFAULT = "default";
    static final String LLAMA_PLAIN = "llama.cpp plain";
    static final String LLAMA_MTP = "llama.cpp MTP ";

    /** The length of the run that is timed from its launch. */
    static final int SHORT_TOKENS = 128;

    private static final List<String> TREES = List.of("1,1,1", "2,1,1", "best:7");
    private static final int DEEPEST_LLAMA_DRAFT = 4;
    private static final int TUNING_TOKENS = 64;

    /**
     * One contender's medians.
     *
     * @param tokensPerSecond decoding alone, as each program reports it
     * @param launchSeconds from launch to the end of {@link #SHORT_TOKENS} tokens, for the contenders that are timed so
     * @param sameTokens whether every run gave plain decoding's tokens; null for llama.cpp
     */
    @JsonInclude(JsonInclude.Include.NON_NULL)
    record Row(
            String name,
            double tokensPerSecond,
            double acceptanceLength,
            @Nullable Double launchSeconds,
            long peakBytes,
            @Nullable Boolean sameTokens) {}

    private record Sample(
            double tokensPerSecond,
            double acceptanceLength,
            ColdRun run,
            @Nullable JsonNode tokens) {}

    @FunctionalInterface
    private interface Contender {
        Sample run(String prompt, int tokens) throws IOException, InterruptedException;
    }

    private final Map<String, Contender> contenders = new LinkedHashMap<>();
    private final List<String> flags;
    private final List<String> prompts;
    private final Consumer<String> progress;

    /** {@code flags} go to every {@code treewy generate}. */
    GenerationStudy(List<String> flags, List<String> prompts, Consumer<String> progress) {
        this.flags = flags;
        this.prompts = prompts;
        this.progress = progress;
        contenders.put(PLAIN, treewy("--drafter", "none"));
        contenders.put(DEFAULT, treewy());
        TREES.forEach(tree -> contenders.put(tree, treewy("--tree", tree)));
    }

    /** Adds a block drafter and, to set beside it, the MTP head: each without lookup. */
    void addBlockDrafter(String drafter, boolean mtp) {
        contenders.put("dflash", treewy("--drafter", "dflash", "--draft-model", drafter));
        if (mtp) {
            contenders.put("mtp", treewy("--drafter", "mtp"));
        }
    }

    private Contender treewy(String... own) {
        return (prompt, tokens) -> {
            List<String> command = new ArrayList<>(
                    List.of("generate", "--json", "--ignore-eos", "--max-tokens", String.valueOf(tokens)));
            command.addAll(flags);
            command.addAll(List.of(own));
            command.addAll(List.of("--", prompt));
            ColdRun run = ColdRun.treewy(command);
            JsonNode result = new ObjectMapper().readTree(run.output());
            return new Sample(
                    result.path("tokens_per_second").asDouble(),
                    result.path("acceptance_length").asDouble(),
                    run,
                    result.path("token_ids"));
        };
    }

    /**
     * Adds llama.cpp's programs from a folder. Its MTP drafting gets the depth and the polling that a trial finds best.
     */
    void addLlamaCpp(Path folder, Path model, int threads, boolean mtp) throws IOException, InterruptedException {
        List<String> shared = List.of(
                "--model",
                model.toString(),
                "--threads",
                String.valueOf(threads),
                "--n-gpu-layers",
                "0",
                "--temp",
                "0",
                "--ignore-eos",
                "--ctx-size",
                "2048");
        Path completion = program(folder, "llama-completion");
        contenders.put(LLAMA_PLAIN, (prompt, tokens) -> {
            ColdRun run = llama(completion, shared, prompt, tokens, "--no-conversation");
            return new Sample(run.logged(" runs .*?([\\d.]+) tokens per second"), 1, run, null);
        });
        Map.Entry<String, Contender> best = null;
        double bestSpeed = 0;
        for (int depth = 1; mtp && depth <= DEEPEST_LLAMA_DRAFT; depth++) {
            for (String poll : List.of("50", "0")) {
                Contender trial = speculative(program(folder, "llama-speculative-simple"), shared, depth, poll);
                String name = LLAMA_MTP + depth + ", poll " + poll;
                double speed = trial.run(prompts.getFirst(), TUNING_TOKENS).tokensPerSecond;
                progress.accept(name + ": " + speed + " tokens a second");
                if (speed > bestSpeed) {
                    best = Map.entry(name, trial);
                    bestSpeed = speed;
                }
            }
        }
        if (best != null) {
            contenders.put(best.getKey(), best.getValue());
        }
    }

    private static Contender speculative(Path program, List<String> shared, int depth, String poll) {
        return (prompt, tokens) -> {
            ColdRun run = llama(
                    program,
                    shared,
                    prompt,
                    tokens,
                    "--spec-type",
                    "draft-mtp",
                    "--spec-draft-n-max",
                    String.valueOf(depth),
                    "--poll",
                    poll);
            double made = run.logged("n_predict = (\\d+)");
            return new Sample(
                    run.logged("decoded .*speed: *([\\d.]+)"),
                    made / (made - run.logged("n_accept *= (\\d+)")),
                    run,
                    null);
        };
    }

    private static ColdRun llama(Path program, List<String> shared, String prompt, int tokens, String... own)
            throws IOException, InterruptedException {
        List<String> command =
                new ArrayList<>(List.of(program.toString(), "--prompt", prompt, "--predict", String.valueOf(tokens)));
        command.addAll(shared);
        command.addAll(List.of(own));
        return ColdRun.of(command);
    }

    private static Path program(Path folder, String name) {
        Path program = folder.resolve(name);
        if (!Files.isExecutable(program)) {
            throw new BadInputException(program + " is not a program; build it beside llama-bench");
        }
        return program;
    }

    /** Each repeat takes the next prompt. */
    List<Row> run(int tokens, int repeats) throws IOException, InterruptedException {
        Map<String, List<Sample>> samples = new HashMap<>();
        Map<String, List<Sample>> launches = new HashMap<>();
        contenders
                .values()
                .iterator()
                .next()
                .run(prompts.getFirst(), 1); // Fills the page cache and the start-up cache.
        for (int repeat = 0; repeat < repeats; repeat++) {
            String prompt = prompts.get(repeat % prompts.size());
            progress.accept("generations: " + (repeat + 1) + " of " + repeats);
            for (Map.Entry<String, Contender> entry : contenders.entrySet()) {
                samples.computeIfAbsent(entry.getKey(), _ -> new ArrayList<>())
                        .add(entry.getValue().run(prompt, tokens));
                if (entry.getKey().equals(DEFAULT) || entry.getKey().equals(LLAMA_PLAIN)) {
                    launches.computeIfAbsent(entry.getKey(), _ -> new ArrayList<>())
                            .add(entry.getValue().run(prompt, SHORT_TOKENS));
                }
            }
        }
        List<?> expected = tokens(Objects.requireNonNull(samples.get(PLAIN)));
        List<Row> rows = new ArrayList<>();
        for (String name : contenders.keySet()) {
            List<Sample> own = Objects.requireNonNull(samples.get(name));
            List<Sample> launched = launches.get(name);
            rows.add(new Row(
                    name,
                    median(own, Sample::tokensPerSecond),
                    median(own, Sample::acceptanceLength),
                    launched == null ? null : median(launched, sample -> sample.run.seconds()),
                    (long) median(own, sample -> sample.run.peakBytes()),
                    own.getFirst().tokens == null ? null : tokens(own).equals(expected)));
        }
        return rows;
    }

    private static List<?> tokens(List<Sample> samples) {
        return samples.stream().map(sample -> String.valueOf(sample.tokens)).toList();
    }

    private static double median(List<Sample> samples, ToDoubleFunction<Sample> figure) {
        return samples.stream().mapToDouble(figure).sorted().toArray()[samples.size() / 2];
    }
}
