package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.io.FileErrors;
import java.util.List;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Judges the tensors that loading did not take. To ignore a bias, a scale or a rotation would misread the model. */
final class LeftoverTensors {

    /** Towers and projectors for images and sound, and heads for other tasks than the next token. */
    private static final Pattern OTHER_TASKS = Pattern.compile(
            "(model\\.)?(language_model\\.)?(visual|vision_\\w+|audio_\\w+|multi_modal_projector|v_head|value_head|score)\\..*|(v|a|mm|cls)\\..*");

    /**
     * Scales for rounding activations and the KV cache, which stay finer here; a packed matrix's size, which the config
     * gives; and the buffer that transformers computes anew.
     */
    private static final Pattern UNNEEDED =
            Pattern.compile(".*[._](input_scale|input_global_scale|input_zero_point|activation_scale|weight_shape)"
                    + "|.*\\.self_attn\\.([qkv]_proj\\.)?([qkv]|prob)_scale|.*rotary_emb\\.inv_freq");

    /** An MTP head's copies of the embedding and the output head, for which the model's own stand in. */
    private static final Pattern MTP_COPIES =
            Pattern.compile(".*(mtp|nextn)\\.(embed_tokens|shared_head[._]head|lm_head)\\..*");

    /** Harmless where they are not the head that drafts. */
    private static final Pattern MTP = Pattern.compile("(.*\\.)?mtp\\..*");

    private static final Pattern BLOCK = Pattern.compile("(.*(?:blk|mtp\\.layers)\\.)(\\d{1,9})\\..*");

    private LeftoverTensors() {}

    static boolean isForOtherTasks(String name) {
        return OTHER_TASKS.matcher(name).matches();
    }

    static void requireHarmless(TensorTable table, WeightLoader.Layout layout, int layers) {
        boolean drafts = layout.mtp().has(Part.MTP_FC) && !layout.mtp().gguf();
        requireHarmless(
                table, name -> (!drafts && MTP.matcher(name).matches()) || isLaterMtpLayer(name, layout, layers));
    }

    /** {@code excused} tells which more may be left. */
    static void requireHarmless(TensorTable table, Predicate<String> excused) {
        List<String> names = table.untaken().stream()
                .filter(name -> Stream.of(OTHER_TASKS, UNNEEDED, MTP_COPIES)
                        .noneMatch(harmless -> harmless.matcher(name).matches()))
                .filter(excused.negate())
                .toList();
        if (!names.isEmpty()) {
            throw new BadInputException(table.source() + " holds tensor " + FileErrors.quote(names.getFirst())
                    + (names.size() == 1 ? "" : " and " + (names.size() - 1) + " more")
                    + ", which the model's architecture and quantisation do not explain and which could change the"
                    + " result; that is not supported, so use the model's original release or a plain GGUF of it");
        }
    }

    /** Only the first layer of an MTP head drafts. */
    private static boolean isLaterMtpLayer(String name, WeightLoader.Layout layout, int layers) {
        Matcher block = BLOCK.matcher(name);
        if (!block.matches()) {
            return false;
        }
        int index = Integer.parseInt(block.group(2));
        return block.group(1).equals("blk.")
                ? index > layers && layout.blocks().apply(index).has(Part.MTP_FC)
                : index > 0;
    }
}
