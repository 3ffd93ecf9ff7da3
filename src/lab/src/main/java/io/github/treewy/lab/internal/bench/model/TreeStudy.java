package io.github.treewy.lab.internal.bench.model;

import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.Generation;
import io.github.treewy.GenerationListener;
import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.Round;
import io.github.treewy.Sampling;
import io.github.treewy.TreePolicy;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.internal.engine.Engine;
import io.github.treewy.internal.text.PromptEncoder;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.stack.MemoryLayout;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Decodes the same prompts under many tree policies. The policies take turns at each prompt, so drift hits all alike. */
final class TreeStudy {
    /** The paper's width table. */
    static final List<TreePolicy> SHAPES = List.of(
            TreePolicy.ofWidths(1, 1, 1),
            TreePolicy.ofWidths(2, 1, 1),
            TreePolicy.ofWidths(2, 2, 1),
            TreePolicy.ofWidths(2, 2, 2),
            TreePolicy.ofWidths(3, 2, 2),
            TreePolicy.ofWidths(3, 3, 2),
            TreePolicy.ofWidths(3, 3, 3));

    static final String PLAIN = "none";

    /**
     * One policy to try.
     *
     * @param tree null for plain decoding
     * @param commit null for the strategy of the options
     * @param drafter null for the MTP head, or lookup without one
     */
    record Trial(
            @Nullable TreePolicy tree,
            @Nullable CommitStrategy commit,
            int maxTokens,
            @Nullable DrafterKind drafter) {
        Trial(@Nullable TreePolicy tree, @Nullable CommitStrategy commit, int maxTokens) {
            this(tree, commit, maxTokens, null);
        }
    }

    /**
     * One policy's totals.
     *
     * @param draftNodes the mean a round
     * @param acceptedByDepth the share of rounds that accepted a node at depth 1, 2, ...
     */
    record Row(
            String tree,
            CommitStrategy commit,
            double temperature,
            double draftNodes,
            double acceptanceLength,
            double[] acceptedByDepth,
            long stateBytes,
            long snapshotStateBytes,
            double tokensPerSecond) {}

    private final Checkpoint checkpoint;
    private final Supplier<EngineOptions.Builder> options;
    private final List<Prompt> prompts;
    private final @Nullable String blockDrafter;
    private final Consumer<String> progress;

    TreeStudy(
            Checkpoint checkpoint,
            Supplier<EngineOptions.Builder> options,
            List<Prompt> prompts,
            @Nullable String blockDrafter,
            Consumer<String> progress) {
        this.blockDrafter = blockDrafter;
        this.checkpoint = checkpoint;
        this.options = options;
        this.prompts = prompts;
        this.progress = progress;
    }

    /** The first {@code warmUp} prompts are decoded once more at the start, uncounted. */
    List<Row> run(List<Trial> trials, double temperature, int warmUp) {
        int longest = prompts.stream()
                .mapToInt(prompt -> PromptEncoder.encode(checkpoint, prompt).tokens().length)
                .max()
                .orElseThrow();
        List<Runner> runners = new ArrayList<>();
        try {
            trials.forEach(trial -> runners.add(new Runner(trial, longest)));
            for (int i = -Math.min(warmUp, prompts.size()); i < prompts.size(); i++) {
                progress.accept("trees at temperature " + temperature + ": "
                        + (i < 0 ? "warming up" : "prompt " + (i + 1) + " of " + prompts.size()));
                Sampling sampling =
                        Sampling.builder().temperature(temperature).seed(i).build();
                Request request = Request.of(prompts.get(Math.floorMod(i, prompts.size())))
                        .withSampling(sampling)
                        .withStopTokensIgnored(true);
                for (int turn = 0; turn < runners.size(); turn++) {
                    runners.get(Math.floorMod(turn + i, runners.size())).decode(request, i >= 0);
                }
            }
            return runners.stream().map(runner -> runner.row(temperature)).toList();
        } finally {
            runners.forEach(runner -> runner.engine.close());
        }
    }

    private final class Runner implements GenerationListener {
        final Trial trial;
        final Engine engine;
        final int[] byDepth;
        long nodes;
        long rounds;
        long tokens;
        double seconds;

        Runner(Trial trial, int promptTokens) {
            this.trial = trial;
            EngineOptions.Builder builder = options.get().prefixCache(false).context((int)
                    Math.min(checkpoint.config().maxPositions(), (long) promptTokens + trial.maxTokens));
            if (trial.tree == null) {
                builder.drafter(DrafterKind.NONE);
            } else {
                DrafterKind usual = checkpoint.hasMtp() ? DrafterKind.MTP : DrafterKind.NGRAM;
                builder.tree(trial.tree).drafter(Objects.requireNonNullElse(trial.drafter, usual));
                if (trial.drafter == DrafterKind.DFLASH && blockDrafter != null) {
                    builder.draftModel(blockDrafter);
                }
            }
            if (trial.commit != null) {
                builder.commit(trial.commit);
            }
            engine = new Engine(checkpoint, builder.build());
            byDepth = new int[trial.tree == null ? 0 : trial.tree.maxDepth()];
        }

        void decode(Request request, boolean counted) {
            Generation result = engine.generate(
                            List.of(request.withMaxTokens(trial.maxTokens)), counted ? this : _ -> {})
                    .getFirst();
            if (counted) {
                tokens += result.tokenIds().length;
                seconds += result.tokenIds().length / result.tokensPerSecond();
            }
        }

        @Override
        public void onText(String text) {}

        @Override
        public void onRound(Round round) {
            rounds++;
            nodes += round.draft().size();
            for (int depth = 0; depth < round.accepted().length; depth++) {
                byDepth[depth]++;
            }
        }

        Row row(double temperature) {
            MemoryLayout layout = engine.sizing().pools().layout();
            return new Row(
                    trial.tree == null ? PLAIN : trial.tree.toString(),
                    layout.speculation().strategy(),
                    temperature,
                    (double) nodes / rounds,
                    (double) tokens / rounds,
                    Arrays.stream(byDepth)
                            .mapToDouble(count -> (double) count / rounds)
                            .toArray(),
                    layout.recurrentBytes(),
                    layout.with(CommitStrategy.STORE_ALL).recurrentBytes(),
                    tokens / seconds);
        }
    }
}
