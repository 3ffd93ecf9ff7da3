package io.github.treewy.internal.load;

import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import io.github.treewy.model.internal.checkpoint.DemoModels;
import io.github.treewy.model.internal.checkpoint.DflashConfig;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import org.jspecify.annotations.Nullable;

/**
 * The drafter that some options come to, found from configs alone.
 *
 * @param kind never AUTO; NONE for a caller's drafter
 * @param file of the draft model, the block drafter, or an MTP head that has its own
 * @param merged whether n-gram lookup joins it
 */
public record DrafterChoice(
        DrafterKind kind,
        @Nullable String file,
        boolean merged,
        @Nullable ModelConfig draftModel,
        @Nullable DflashConfig dflash) {
    /** {@code model} is the target's name. */
    public static DrafterChoice of(String model, boolean hasMtp, EngineOptions options) {
        DrafterKind asked = options.drafter().isPresent() ? DrafterKind.NONE : options.drafterKind();
        String file = asked == DrafterKind.NONE ? null : options.draftModel().orElse(null);
        if (asked == DrafterKind.DFLASH && file == null) {
            file = DemoModels.dflashFor(model)
                    .orElseThrow(() -> new BadInputException(
                            "the dflash drafter needs its weights (--draft-model), such as z-lab/Qwen3.5-4B-DFlash"))
                    .toString();
        }
        boolean auto = asked == DrafterKind.AUTO;
        if (file == null) {
            if (asked == DrafterKind.MTP && !hasMtp) {
                throw new BadInputException(model + " has no MTP head; use the drafter auto, ngram or model");
            }
            DrafterKind kind = !auto ? asked : hasMtp ? DrafterKind.MTP : DrafterKind.NGRAM;
            return new DrafterChoice(kind, null, auto && hasMtp, null, null);
        }
        DflashConfig dflash = Checkpoints.readDflashConfig(file).orElse(null);
        DrafterKind found =
                dflash != null ? DrafterKind.DFLASH : Checkpoints.isMtpHead(file) ? DrafterKind.MTP : DrafterKind.MODEL;
        if (asked == DrafterKind.MTP && found != asked) {
            throw new BadInputException(file + " is not an MTP head's own file; use the drafter auto or " + found);
        }
        if ((asked == DrafterKind.DFLASH || found == DrafterKind.DFLASH) && !auto && found != asked) {
            throw new BadInputException(
                    file + " is for the drafter " + found + ", not " + asked + "; use that or auto");
        }
        return new DrafterChoice(
                found, file, auto, found == DrafterKind.MODEL ? Checkpoints.readConfig(file) : null, dflash);
    }

    /** The MTP head, or no network. */
    public static DrafterChoice builtIn(boolean mtp) {
        return new DrafterChoice(mtp ? DrafterKind.MTP : DrafterKind.NGRAM, null, false, null, null);
    }
}
