package io.github.treewy.model.internal.synthetic;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.DeltaShape;

/** Every fourth layer is attention, and the output head is tied. llama.cpp runs only shapes with dk = dv. */
public record ModelShape(
        int vocabulary, int hidden, int layers, int feedForward, DeltaShape delta, AttentionShape attention) {
    /** Qwen3.5-0.8B. */
    public static final ModelShape QWEN35_0_8B = new ModelShape(
            248_320, 1024, 24, 3584, new DeltaShape(16, 16, 128, 128), new AttentionShape(8, 2, 256, 64, 1e7));

    public ModelShape {
        if (vocabulary < LetterVocabulary.MIN_SIZE || hidden < 1 || layers < 1 || feedForward < 1) {
            throw new BadInputException("a random model needs positive sizes and a vocabulary of at least "
                    + LetterVocabulary.MIN_SIZE + ", not " + vocabulary);
        }
    }
}
