package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.AttentionShape;
import java.util.Collections;
import java.util.List;

/**
 * The sizes of a DFlash block drafter. It is a few Qwen3 layers that read a block: the last token, and then masks. Each
 * layer attends to the block and to a context, which is a projection of the target's hidden states.
 *
 * @param targetLayers the target's layers whose outputs it reads, counted from 0
 * @param targetDepth the layers of the target that it was made for; 0 if the file does not say
 * @param vocabulary 0 if the file does not say
 * @param blockRows the last token and the positions that one pass predicts
 * @param causal whether a row of the block sees only the rows before it
 * @param layers they differ only in their windows
 */
public record DflashConfig(
        List<Integer> targetLayers,
        int targetDepth,
        int hidden,
        int vocabulary,
        int blockRows,
        int maskToken,
        boolean causal,
        int feedForward,
        List<AttentionShape> layers,
        float eps) {
    static final int MAX_BLOCK_ROWS = 64;

    /** Its K and V in a page of the target's KV. */
    public long pageElements() {
        return (long) layers.size() * layers.getFirst().pageElements();
    }

    void requireFits(String source, ModelConfig target) {
        int depth = target.deltaLayers() + target.attentionLayers();
        int deepest = Collections.max(targetLayers);
        if (hidden != target.hidden()
                || (vocabulary != 0 && vocabulary != target.vocabulary())
                || maskToken >= target.vocabulary()
                || (targetDepth != 0 && targetDepth != depth)
                || deepest >= depth) {
            throw new BadInputException(source + " is a DFlash drafter for a model with "
                    + (targetDepth == 0 ? "more than " + deepest : targetDepth) + " layers, " + hidden
                    + " channels and "
                    + (vocabulary == 0 ? "more than " + maskToken : vocabulary) + " tokens, but this model has " + depth
                    + " layers, " + target.hidden() + " channels and " + target.vocabulary()
                    + " tokens; use the drafter that was published for it");
        }
    }
}
