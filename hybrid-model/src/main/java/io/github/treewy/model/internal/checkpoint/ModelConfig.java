package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.DeltaShape;

/**
 * The sizes that decide a sequence's memory. They come from the config alone.
 *
 * @param attentionLayers without the MTP head's
 * @param declaresMtp whether the config names an MTP layer; the weights may still lack it
 */
public record ModelConfig(
        int vocabulary,
        int hidden,
        int deltaLayers,
        int attentionLayers,
        DeltaShape delta,
        int convolutionWidth,
        AttentionShape attention,
        float eps,
        int maxPositions,
        boolean declaresMtp) {

    ModelConfig withMtp() {
        return new ModelConfig(
                vocabulary,
                hidden,
                deltaLayers,
                attentionLayers,
                delta,
                convolutionWidth,
                attention,
                eps,
                maxPositions,
                true);
    }
}
