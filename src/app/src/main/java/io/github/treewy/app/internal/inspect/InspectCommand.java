package io.github.treewy.app.internal.inspect;

import static io.github.treewy.app.internal.report.Figures.bytes;

import io.github.treewy.app.internal.cli.Console;
import io.github.treewy.app.internal.cli.ModelFlag;
import io.github.treewy.app.internal.report.Table;
import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import io.github.treewy.model.internal.checkpoint.Inspection;
import io.github.treewy.model.internal.checkpoint.SamplingDefaults;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

/** {@code treewy inspect}. */
@Command(
        name = "inspect",
        description =
                "Show a model's architecture, weight types, draft head, template and memory, and anything that would be"
                        + " refused, without loading the weights.",
        footer = {"  treewy inspect Qwen3.5-4B-Q4_K_M.gguf", "  treewy inspect qwen3.5:4b --json"})
public final class InspectCommand implements Runnable {

    @Parameters(arity = "0..1", paramLabel = "MODEL", description = "The same as --model.")
    private @Nullable String name;

    @Mixin
    private final ModelFlag model = new ModelFlag();

    @Mixin
    private final Console console = new Console();

    @Override
    public void run() {
        if (name != null && model.given()) {
            throw new BadInputException("name the model once, with or without --model");
        }
        ModelReport report = ModelReport.of(Checkpoints.inspect(name == null ? model.name() : name));
        if (console.json()) {
            console.printJson(report);
        } else {
            print(report);
        }
    }

    private void print(ModelReport report) {
        line("model", report.model());
        line("files", report.path() + " (" + report.format() + ")");
        ModelReport.Sizes sizes = report.sizes();
        line("architecture", report.architecture() + (sizes == null ? "" : ": " + describe(sizes)));
        if (sizes != null) {
            line(
                    "context",
                    sizes.context() + " tokens"
                            + (sizes.ropeFactor() == 1 ? "" : ", with RoPE scaled by " + sizes.ropeFactor()));
        }
        String head = report.mtpHead() == null
                ? "none found, so drafts come from n-gram lookup"
                : "MTP (" + report.mtpHead() + ")";
        line("draft head", report.headOnly() ? "this file is an MTP head alone, for --draft-model" : head);
        line("tokenizer", report.tokenizer() ? "byte-level BPE" : "none, so prompts must be token ids");
        line("template", report.chatTemplate() ? "Jinja" : "none, so chats are refused");
        Optional.ofNullable(report.sampling()).ifPresent(sampling -> line("sampling", describe(sampling)));
        Optional.ofNullable(report.memory()).ifPresent(this::printMemory);
        if (report.refusals().isEmpty()) {
            line("refused", "nothing");
        }
        report.refusals().forEach(refusal -> line("refused", refusal));
        if (!report.weights().isEmpty()) {
            console.out().print("\n" + weights(report.weights()).text());
        }
    }

    private void printMemory(ModelReport.Memory memory) {
        line(
                "weights",
                bytes(memory.weightBytes())
                        + (memory.convertedBytes() == 0
                                ? ""
                                : ", of which " + bytes(memory.convertedBytes())
                                        + " are converted at load, and held twice if x86 kernels repack them"));
        line(
                "a sequence",
                bytes(memory.stateBytes()) + " of state, and " + bytes(memory.kvBytesPerToken()) + " of KV a token");
        line(
                "memory",
                bytes(memory.totalBytes()) + " for the weights and one sequence of " + memory.context() + " tokens");
    }

    private static Table weights(List<Inspection.Weights> rows) {
        Table table = new Table("stored as", "runs as", "tensors", "values", "size");
        for (Inspection.Weights row : rows) {
            table.row(
                    row.stored(),
                    Objects.requireNonNullElse(row.runsAs(), "-"),
                    row.count(),
                    String.format(Locale.ROOT, "%,d", row.values()),
                    row.bytes() == 0 ? "-" : bytes(row.bytes()));
        }
        return table;
    }

    private static String describe(ModelReport.Sizes sizes) {
        return sizes.deltaLayers() + " Gated DeltaNet and " + sizes.attentionLayers()
                + " attention layers, hidden size " + sizes.hidden() + ", vocabulary " + sizes.vocabulary()
                + (sizes.experts() == 0 ? "" : ", " + sizes.activeExperts() + " of " + sizes.experts() + " experts");
    }

    /** With only the cuts and penalties that do something. */
    private static String describe(SamplingDefaults sampling) {
        return "temperature " + sampling.temperature()
                + (sampling.topK() == 0 ? "" : ", top-k " + sampling.topK())
                + unless(1, "top-p", sampling.topP())
                + unless(0, "min-p", sampling.minP())
                + unless(0, "presence penalty", sampling.presencePenalty())
                + unless(0, "frequency penalty", sampling.frequencyPenalty())
                + unless(1, "repetition penalty", sampling.repetitionPenalty());
    }

    private static String unless(double neutral, String setting, double value) {
        return value == neutral ? "" : ", " + setting + " " + value;
    }

    private void line(String label, String value) {
        console.out().printf("%-13s %s%n", label, value.replaceAll("\\p{Cc}", " "));
    }
}
