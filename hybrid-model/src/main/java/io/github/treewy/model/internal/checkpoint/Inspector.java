package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.tensor.MatrixStack;
import io.github.treewy.model.internal.tensor.StoredTensor;
import io.github.treewy.model.internal.text.BpeTokenizer;
import io.github.treewy.model.internal.text.ChatTemplate;
import io.github.treewy.model.internal.text.JinjaChatTemplate;
import java.lang.foreign.Arena;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Takes the steps of opening a model one by one, and goes on after those that fail. */
final class Inspector {

    private final Set<String> refusals = new LinkedHashSet<>();

    private Inspector() {}

    static Inspection inspect(ModelLocation location) {
        try (Arena arena = Arena.ofConfined()) {
            return new Inspector().inspect(location, ModelFiles.of(location, arena));
        }
    }

    private Inspection inspect(ModelLocation location, ModelFiles files) {
        attempt(files::refusals).ifPresent(found -> found.forEach(refusal -> refusals.add(refusal.getMessage())));
        Optional<Architecture> architecture = attempt(files::architecture);
        Optional<ModelConfig> config = architecture.map(Architecture::config);
        Optional<WeightLoader.Layout> layout = attempt(files::layout);
        boolean headOnly = config.isPresent() && files instanceof GgufModel gguf && gguf.isMtpHead();
        Optional<WeightPlan<ModelWeights>> plan = headOnly ? Optional.empty() : attempt(files::plan);
        List<MatrixStack> stacks = new ArrayList<>(plan.map(WeightPlan::stacks).orElse(List.of()));
        String mtp = layout.filter(found -> found.mtp().has(Part.MTP_FC)).isPresent() ? "built in" : null;
        Optional<MtpHead> separate = headOnly
                ? attempt(() -> new MtpHead(location.path(), config.orElseThrow()))
                : mtp == null ? config.flatMap(location::openHead) : Optional.empty();
        if (separate.isPresent()) {
            try (MtpHead head = separate.get()) {
                mtp = head.file().toString();
                stacks.addAll(head.stacks());
            }
        }
        TextSource text = files.text();
        Optional<BpeTokenizer> tokenizer = attempt(text::tokenizer).flatMap(found -> found);
        boolean template = tokenizer
                .flatMap(found -> attempt(() -> rendersAChat(text, found)))
                .orElse(false);
        Optional<Architecture.Experts> experts = architecture.map(Architecture::experts);
        return new Inspection(
                location.name(),
                location.path(),
                layout.filter(found -> found.model().dialect() == Scope.Dialect.MLX)
                                .isPresent()
                        ? "MLX"
                        : files instanceof GgufModel ? "GGUF" : "safetensors",
                files.family(),
                config.orElse(null),
                experts.map(Architecture.Experts::count).orElse(0),
                experts.map(Architecture.Experts::active).orElse(0),
                sum(
                        plan.isPresent() || headOnly
                                ? stacks.stream().map(Inspector::weights)
                                : attempt(files::tensors).stream()
                                        .flatMap(table -> table.all().stream())
                                        .map(Inspector::weights)),
                mtp,
                headOnly,
                tokenizer.isPresent(),
                template,
                attempt(text::samplingDefaults).orElse(null),
                List.copyOf(refusals));
    }

    private static boolean rendersAChat(TextSource text, BpeTokenizer tokenizer) {
        return text.chatTemplate()
                .map(source -> new JinjaChatTemplate(source, tokenizer, text.namedTokens(tokenizer), text.endTokens()))
                .map(template -> template.render(List.of(new ChatTemplate.Message("user", "Hello")), null))
                .isPresent();
    }

    private <T> Optional<T> attempt(Supplier<T> step) {
        try {
            return Optional.of(step.get());
        } catch (BadInputException e) {
            refusals.add(e.getMessage());
            return Optional.empty();
        }
    }

    private static Inspection.Weights weights(MatrixStack stack) {
        long count = stack.matrices().size();
        return new Inspection.Weights(
                stack.layout(),
                stack.type().name(),
                stack.inPlace().isEmpty(),
                count,
                count * stack.rows() * stack.columns(),
                stack.bytes());
    }

    private static Inspection.Weights weights(StoredTensor tensor) {
        return new Inspection.Weights(
                tensor.type(),
                null,
                false,
                1,
                Arrays.stream(tensor.shape()).reduce(1, (a, b) -> a * b),
                tensor.data().byteSize());
    }

    /** Joins rows of one kind, and puts the most values first. */
    private static List<Inspection.Weights> sum(Stream<Inspection.Weights> rows) {
        return rows
                .collect(Collectors.toMap(
                        row -> row.stored() + " " + row.runsAs() + " " + row.converted(),
                        row -> row,
                        (a, b) -> new Inspection.Weights(
                                a.stored(),
                                a.runsAs(),
                                a.converted(),
                                a.count() + b.count(),
                                a.values() + b.values(),
                                a.bytes() + b.bytes()),
                        TreeMap::new))
                .values()
                .stream()
                .sorted(Comparator.comparingLong(Inspection.Weights::values).reversed())
                .toList();
    }
}
