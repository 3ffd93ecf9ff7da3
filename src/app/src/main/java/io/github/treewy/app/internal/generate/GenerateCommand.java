package io.github.treewy.app.internal.generate;

import io.github.treewy.EngineOptions;
import io.github.treewy.GenerationListener;
import io.github.treewy.PretrainedModel;
import io.github.treewy.Request;
import io.github.treewy.Round;
import io.github.treewy.TreeWy;
import io.github.treewy.app.internal.cli.Console;
import io.github.treewy.app.internal.cli.EngineFlags;
import io.github.treewy.app.internal.cli.ModelFlag;
import io.github.treewy.app.internal.cli.OutputFile;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CancellationException;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code treewy generate}. */
@Command(
        name = "generate",
        description = "Continue a prompt, with tree speculation. The text streams to standard output.",
        footer = {
            "  treewy generate \"ROMEO:\" --tree 3,3,3 --trace rounds.html",
            "  treewy generate \"JULIET:\" --temperature 0.8 --seed 1",
            "  treewy generate --model Qwen/Qwen3.5-0.8B --chat --no-thinking \"Why is the sky blue?\""
        })
public final class GenerateCommand implements Callable<Integer> {
    /** What a shell reports for a process whose reader has gone. */
    private static final int BROKEN_PIPE = 141;

    @Mixin
    private final PromptFlags prompt = new PromptFlags();

    @Mixin
    private final ModelFlag model = new ModelFlag();

    @Option(names = "--max-tokens", paramLabel = "N", description = "The most new tokens. Default: ${DEFAULT-VALUE}.")
    private int maxTokens = 256;

    @Option(names = "--stop", paramLabel = "TEXT", description = "End before this text. May be repeated.")
    private List<String> stops = new ArrayList<>();

    @Option(names = "--ignore-eos", description = "Go on past the model's end-of-text tokens.")
    private boolean ignoreEos;

    @Option(names = "--trace", paramLabel = "FILE.html", description = "Draw each round's tree and accepted path.")
    private @Nullable Path trace;

    @Mixin
    private final SamplingFlags sampling = new SamplingFlags();

    @Mixin
    private final EngineFlags engineFlags = new EngineFlags();

    @Mixin
    private final Console console = new Console();

    @Override
    public Integer call() throws IOException {
        EngineOptions.Builder builder = engineFlags.builder().prefixCache(false);
        Request request = Request.of(prompt.prompt())
                .withMaxTokens(maxTokens)
                .withSampling(sampling.sampling())
                .withStopStrings(stops)
                .withStopTokensIgnored(ignoreEos);
        OutputFile page = trace == null ? null : new OutputFile(trace);
        try (PretrainedModel pretrained = model.open()) {
            int length = pretrained.encode(request.prompt()).length;
            if (engineFlags.context().isEmpty()) {
                builder.context((int) Math.min(pretrained.maxContext(), (long) length + maxTokens));
            }
            run(pretrained, builder.build(), request, page);
            return 0;
        } catch (CancellationException e) {
            return BROKEN_PIPE;
        }
    }

    private void run(PretrainedModel pretrained, EngineOptions options, Request request, @Nullable OutputFile page) {
        Streaming streaming = new Streaming();
        GenerationReport report;
        try (TreeWy engine = TreeWy.open(pretrained, options)) {
            report = GenerationReport.of(engine.generate(request, streaming), engine, options);
        }
        if (console.json()) {
            console.printJson(report);
        } else {
            console.out().println(pretrained.hasTokenizer() ? "" : Arrays.toString(report.tokenIds()));
            console.err().printf("%n%s", report.summary());
        }
        if (page != null) {
            page.write(new TracePage(pretrained).render(report, streaming.rounds));
        }
    }

    private final class Streaming implements GenerationListener {
        final List<Round> rounds = new ArrayList<>();

        @Override
        public void onText(String text) {
            if (!console.json()) {
                console.out().print(text);
                // This flushes, too.
                if (console.out().checkError()) {
                    throw new CancellationException("standard output is closed");
                }
            }
        }

        @Override
        public void onRound(Round round) {
            if (trace != null) {
                rounds.add(round);
            }
        }
    }
}
