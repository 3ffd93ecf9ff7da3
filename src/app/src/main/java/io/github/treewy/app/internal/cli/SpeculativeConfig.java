package io.github.treewy.app.internal.cli;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.DrafterKind;
import io.github.treewy.TreePolicy;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.model.internal.io.Fields;
import io.github.treewy.model.internal.io.Json;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** {@code --speculative-config}, under vLLM's option names. */
record SpeculativeConfig(
        @Nullable DrafterKind drafter,
        @Nullable String model,
        @Nullable TreePolicy tree,
        @Nullable CommitStrategy commit) {
    static final SpeculativeConfig EMPTY = new SpeculativeConfig(null, null, null, null);

    private static final String METHOD = "method";
    private static final String MODEL = "model";
    private static final String TOKENS = "num_speculative_tokens";
    private static final String WIDTHS = "draft_tree_widths";
    private static final String COMMIT = "mamba_state_commit";
    private static final List<String> KEYS = List.of(METHOD, MODEL, TOKENS, WIDTHS, COMMIT);

    /** Reads a JSON object, or the file that holds one. */
    static SpeculativeConfig read(String argument) {
        Fields fields = argument.strip().matches("(?s)[{\\[].*")
                ? Json.parse(argument, "--speculative-config")
                : Json.read(Path.of(argument));
        fields.node().fieldNames().forEachRemaining(key -> {
            if (!KEYS.contains(key)) {
                throw new BadInputException(fields.source() + " has the unknown key '" + key + "'; it takes " + KEYS);
            }
        });
        return new SpeculativeConfig(
                fields.has(METHOD) ? drafter(fields) : null,
                fields.has(MODEL) ? fields.text(MODEL) : null,
                tree(fields),
                fields.has(COMMIT) ? commit(fields) : null);
    }

    private static DrafterKind drafter(Fields fields) {
        return switch (fields.text(METHOD)) {
            case "mtp", "qwen3_5_mtp", "qwen3_next_mtp" -> DrafterKind.MTP;
            case "dflash" -> DrafterKind.DFLASH;
            case "ngram" -> DrafterKind.NGRAM;
            case "draft_model" -> DrafterKind.MODEL;
            default -> throw fields.invalid(METHOD, "mtp, dflash, ngram or draft_model");
        };
    }

    private static CommitStrategy commit(Fields fields) {
        return switch (fields.text(COMMIT)) {
            case "reconstruct" -> CommitStrategy.RECONSTRUCT;
            case "store_all" -> CommitStrategy.STORE_ALL;
            case "replay" -> CommitStrategy.REPLAY;
            default -> throw fields.invalid(COMMIT, "reconstruct, store_all or replay");
        };
    }

    /** Beside widths, the number of tokens may count the tree's levels or its nodes. */
    private static @Nullable TreePolicy tree(Fields fields) {
        int tokens = fields.integer(TOKENS, 1, DraftTree.MAX_NODES - 1, 0);
        if (!fields.has(WIDTHS)) {
            int[] chain = new int[tokens];
            Arrays.fill(chain, 1);
            return tokens == 0 ? null : TreePolicy.ofWidths(chain);
        }
        List<JsonNode> widths = fields.list(WIDTHS);
        if (widths.isEmpty() || !widths.stream().allMatch(JsonNode::isInt)) {
            throw fields.invalid(WIDTHS, "a list of integers such as [2, 2, 2]");
        }
        TreePolicy tree =
                TreePolicy.ofWidths(widths.stream().mapToInt(JsonNode::intValue).toArray());
        if (tokens != 0 && tokens != tree.maxDepth() && tokens != tree.maxNodes()) {
            throw fields.invalid(TOKENS, "the depth of " + WIDTHS + ", " + tree.maxDepth());
        }
        return tree;
    }
}
