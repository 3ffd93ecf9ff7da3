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
import org.jspecify.annotations.Nullable;

/** Takes the steps of opening a model one by one, and goes on after those that fail. */
final class Inspector {

    private final Set<String> refusals = new LinkedHashSet<>();

    private final List<Inspection.Weights> weights = new ArrayList<>();
    private @Nullable String mtpHead;
    private boolean mlx;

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
        Optional<Architecture.Experts> experts = architecture.map(Architecture::experts);
        boolean headOnly = config.isPresent() && files instanceof GgufModel gguf && gguf.isMtpHead();
        if (headOnly) {
            attempt(() -> new MtpHead(location.path(), config.orElseThrow())).ifPresent(this::addHead);
        } else {
            addModel(location, files, config);
        }
        TextSource text = files.text();
        Optional<BpeTokenizer> tokenizer = attempt(text::tokenizer).flatMap(found -> found);
        return new Inspection(
                location.name(),
                location.path(),
                files instanceof GgufModel ? "GGUF" : mlx ? "MLX" : "safetensors",
                files.family(),
                config.orElse(null),
                experts.map(Architecture.Experts::count).orElse(0),
                experts.map(Architecture.Experts::active).orElse(0),
                sum(weights),
                mtpHead,
                headOnly,
                tokenizer.isPresent(),
                tokenizer
                        .flatMap(found -> attempt(() -> rendersAChat(text, found)))
                        .orElse(false),
                attempt(text::samplingDefaults).orElse(null),
                List.copyOf(refusals));
    }

    private void addModel(ModelLocation location, ModelFiles files, Optional<ModelConfig> config) {
        attempt(files::layout).ifPresent(layout -> {
            mlx = layout.model().dialect() == Scope.Dialect.MLX;
            mtpHead = layout.mtp().has(Part.MTP_FC) ? "built in" : null;
        });
        attempt(files::plan)
                .ifPresentOrElse(
                        plan -> plan.stacks().forEach(stack -> weights.add(weights(stack))),
                        () -> attempt(files::tensors)
                                .ifPresent(table -> table.all().forEach(tensor -> weights.add(weights(tensor)))));
        if (mtpHead == null) {
            config.flatMap(location::openHead).ifPresent(this::addHead);
        }
    }

    private void addHead(MtpHead head) {
        try (head) {
            mtpHead = head.file().toString();
            head.stacks().forEach(stack -> weights.add(weights(stack)));
        }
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
    private static List<Inspection.Weights> sum(List<Inspection.Weights> rows) {
        return rows.stream()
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
