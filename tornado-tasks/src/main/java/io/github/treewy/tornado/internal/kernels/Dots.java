package io.github.treewy.tornado.internal.kernels;

import uk.ac.manchester.tornado.api.utils.QuantizationUtils;

/** A lane's run of one weight row, times a run of integer activations. */
final class Dots {
    private Dots() {}

    /**
     * @param codes signed bytes, as {@code [row][quad]}
     * @param factors from {@link Slab#factors}
     * @param words the halves of those of the {@link Operand}, as are {@code items}
     */
    static float add(
            SlabFormat format, int mode, int[] codes, float[] factors, int row, int[] words, float[] items, float sum) {
        int quads = Slab.QUADS / format.groups;
        float scaled = 0;
        float result = sum;
        for (int group = 0; group < format.groups; group++) {
            int low = 0;
            int high = 0;
            for (int i = 0; i < quads; i++) {
                int quad = group * quads + i;
                int weights = codes[row * Slab.QUADS + quad];

                low = QuantizationUtils.dp4a_packed(weights, words[mode == Operand.INT16 ? 2 * quad : quad], low);
                high = mode == Operand.INT16 ? QuantizationUtils.dp4a_packed(weights, words[2 * quad + 1], high) : 0;
            }
            float term = factors[4 * row + 2 * group] * (low + (high << 8));
            scaled = group == 0 ? term : scaled + term;
            if (format.fields == 2) {
                result += factors[4 * row + 2 * group + 1] * items[Operand.SUM + format.groups - 1 + group];
            }
        }
        return result + scaled * items[Operand.SCALE];
    }
}
