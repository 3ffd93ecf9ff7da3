package io.github.treewy.lab.internal.bench.ranks;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.github.treewy.app.internal.cli.Console;
import io.github.treewy.app.internal.ranks.RankStrategy;
import io.github.treewy.app.internal.report.Figures;
import io.github.treewy.app.internal.report.Table;
import io.github.treewy.core.BadInputException;
import io.github.treewy.lab.internal.bench.ColdRun;
import io.github.treewy.model.internal.checkpoint.DemoModels;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.function.IntToDoubleFunction;
import java.util.stream.IntStream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code treewy bench ranks}. */
@Command(
        name = "ranks",
        description = "Compare N ranks of one thread with one process of N threads, in greedy generations on the CPU.",
        footer = "  treewy bench ranks -tp 2 --model demo-0.8b")
public final class RanksBenchCommand implements Callable<Integer> {
    private static final String PROMPT = "QUEEN:\nWho brought this letter to the palace gate?";

    /** Long enough for the small model's memory to be seen. */
    private static final int BASELINE_TOKENS = 2048;

    @Option(names = "--model", paramLabel = "MODEL", description = "Default: ${DEFAULT-VALUE}.")
    private String model = DemoModels.WIDE;

    @Option(
            names = {RankStrategy.FLAG, "-tp"},
            paramLabel = "N",
            description = "Default: ${DEFAULT-VALUE}.")
    private int ranks = 2;

    @Option(names = "--max-tokens", paramLabel = "N", description = "Default: ${DEFAULT-VALUE}.")
    private int maxTokens = 256;

    @Option(names = "--repeats", paramLabel = "N", description = "Runs of each, in turns. Default: ${DEFAULT-VALUE}.")
    private int repeats = 5;

    @Mixin
    private final Console console = new Console();

    /**
     * Medians for one drafter.
     *
     * @param speedRatio of the ranks to the process, among runs that followed each other
     * @param rankBytes the largest rank's peak resident memory, less that of a rank with the small demo model
     * @param processBytes the same for the single process
     */
    private record Row(
            String drafter,
            double processTokensPerSecond,
            double ranksTokensPerSecond,
            double speedRatio,
            long processBytes,
            long rankBytes,
            double memoryRatio,
            boolean sameTokens) {}

    @Override
    public Integer call() throws IOException, InterruptedException {
        if (ranks < 2 || maxTokens < 1 || repeats < 1) {
            throw new BadInputException(
                    RankStrategy.FLAG + " must be 2 or more, and --max-tokens and --repeats 1 or more");
        }
        generate(model, 1, "none", 1); // Fills the page cache and the start-up cache.
        String small = DemoModels.folder().toString();
        long processBase = generate(small, 1, "none", BASELINE_TOKENS).peakBytes();
        long rankBase = generate(small, 2, "none", BASELINE_TOKENS).peakBytes();
        List<Row> rows = List.of(compare("none", processBase, rankBase), compare("auto", processBase, rankBase));
        if (console.json()) {
            console.printJson(rows);
            return 0;
        }
        Table table = new Table(
                "drafter",
                "1 process, tokens/s",
                ranks + " ranks, tokens/s",
                "ratio",
                "1 process",
                "largest rank",
                "ratio",
                "same tokens");
        rows.forEach(row -> table.row(
                row.drafter,
                row.processTokensPerSecond,
                row.ranksTokensPerSecond,
                row.speedRatio,
                Figures.bytes(row.processBytes),
                Figures.bytes(row.rankBytes),
                row.memoryRatio,
                row.sameTokens ? "yes" : "no"));
        console.out().print(table.text());
        console.out()
                .printf(
                        "Memory is the resident peak, less that with the small demo model: %s for a process, %s for a rank.%n",
                        Figures.bytes(processBase), Figures.bytes(rankBase));
        return 0;
    }

    private Row compare(String drafter, long processBase, long rankBase) throws IOException, InterruptedException {
        List<Run> alone = new ArrayList<>();
        List<Run> split = new ArrayList<>();
        for (int repeat = 1; repeat <= repeats; repeat++) {
            console.err().println("drafter " + drafter + ": " + repeat + " of " + repeats);
            alone.add(generate(model, 1, drafter, maxTokens));
            split.add(generate(model, ranks, drafter, maxTokens));
        }
        long processBytes = (long) median(i -> alone.get(i).peakBytes()) - processBase;
        long rankBytes = (long) median(i -> split.get(i).peakBytes()) - rankBase;
        JsonNode tokens = alone.getFirst().result().get("token_ids");
        return new Row(
                drafter,
                median(i -> alone.get(i).tokensPerSecond()),
                median(i -> split.get(i).tokensPerSecond()),
                median(i -> split.get(i).tokensPerSecond() / alone.get(i).tokensPerSecond()),
                processBytes,
                rankBytes,
                (double) rankBytes / processBytes,
                split.stream().allMatch(run -> tokens.equals(run.result().get("token_ids"))));
    }

    private double median(IntToDoubleFunction figure) {
        return IntStream.range(0, repeats).mapToDouble(figure).sorted().toArray()[repeats / 2];
    }

    private record Run(JsonNode result, long peakBytes) {
        double tokensPerSecond() {
            return result.path("tokens_per_second").asDouble();
        }
    }

    private Run generate(String name, int size, String drafter, int tokens) throws IOException, InterruptedException {
        ColdRun run = ColdRun.treewy(List.of(
                "generate",
                "--json",
                "--ignore-eos",
                "--backend=cpu",
                "--model=" + name,
                "--max-tokens=" + tokens,
                "--drafter=" + drafter,
                "--threads=" + (size == 1 ? ranks : 1),
                RankStrategy.FLAG + "=" + size,
                PROMPT));
        return new Run(new ObjectMapper().readTree(run.output()), run.peakBytes());
    }
}
