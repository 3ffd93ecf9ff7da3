package io.github.treewy.lab.internal.bench.serve;

import io.github.treewy.Prompt;
import io.github.treewy.Request;
import io.github.treewy.core.BadInputException;
import io.github.treewy.internal.text.PromptEncoder;
import io.github.treewy.lab.internal.bench.PromptSet;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;

/** The requests that a load cycles through. Lengths vary by half either way, so that requests do not end in step. */
record Workload(String name, List<Item> items) {
    private static final int FILE_PROMPT_TOKENS = 128;
    private static final int FILE_OUTPUT_TOKENS = 48;

    /** A greedy request for exactly {@code output} tokens. */
    record Item(int[] prompt, int output) {
        Request request() {
            return Request.of(Prompt.tokens(prompt)).withMaxTokens(output).withStopTokensIgnored(true);
        }

        int length() {
            return prompt.length + output;
        }
    }

    /** Random prompts, with the mean lengths of prompt and output. */
    enum Kind {
        BALANCED("balanced", 48, 48),
        GENERATION_HEAVY("generation-heavy", 16, 96),
        SUMMARISE_HEAVY("summarise-heavy", 112, 16);

        private final String label;
        private final int prompt;
        private final int output;

        Kind(String label, int prompt, int output) {
            this.label = label;
            this.prompt = prompt;
            this.output = output;
        }

        @Override
        public String toString() {
            return label;
        }
    }

    static Workload synthetic(Kind kind, int count, double scale, int vocabulary) {
        SplittableRandom random = new SplittableRandom(kind.prompt);
        List<Item> items = new ArrayList<>();
        for (int i = 0; i < count; i++) {
            int[] prompt = random.ints(around(kind.prompt * scale, random), 0, vocabulary)
                    .toArray();
            items.add(new Item(prompt, around(kind.output * scale, random)));
        }
        return new Workload(kind.label, items);
    }

    /** Prompts from all over the file, each cut to a length that the sweep can afford. */
    static Workload of(PromptSet set, int most, double scale, Checkpoint checkpoint) {
        if (checkpoint.tokenizer().isEmpty()) {
            throw new BadInputException(checkpoint.name() + " has no tokenizer, so it cannot read " + set.name());
        }
        SplittableRandom random = new SplittableRandom(0);
        int count = Math.min(most, set.prompts().size());
        List<Item> items = new ArrayList<>();
        for (long i = 0; i < count; i++) {
            String text = set.prompts().get((int) (i * set.prompts().size() / count));
            int[] prompt = PromptEncoder.encode(checkpoint, Prompt.text(text)).tokens();
            int length = (int) Math.min(prompt.length, Math.ceil(FILE_PROMPT_TOKENS * scale));
            items.add(new Item(Arrays.copyOf(prompt, length), around(FILE_OUTPUT_TOKENS * scale, random)));
        }
        return new Workload(set.name(), items);
    }

    private static int around(double mean, SplittableRandom random) {
        return (int) Math.max(2, Math.round(mean * random.nextDouble(0.5, 1.5)));
    }

    double meanPrompt() {
        return items.stream().mapToInt(item -> item.prompt().length).average().orElseThrow();
    }

    double meanOutput() {
        return items.stream().mapToInt(Item::output).average().orElseThrow();
    }

    int longest() {
        return items.stream().mapToInt(Item::length).max().orElseThrow();
    }
}
