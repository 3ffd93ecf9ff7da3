package io.github.treewy.model.internal.tensor;

/**
 * GPTQ: the matrix is transposed, with a row's codes as a stream of bits down a column of {@code qweight}.
 *
 * @param zeroBias how much less than each zero point the file holds: 1, but for the format {@code gptq_v2}
 */
record GptqScheme(int zeroBias) implements Scheme {

    @Override
    public StoredMatrix read(Linear layer) {
        if (!layer.has("qweight")) {
            return layer.plain();
        }
        int rows = layer.rows();
        StoredTensor words = layer.take("qweight");
        int bits = Packing.bits(words, 0, layer.columns(), 2, 3, 4, 8);
        words.requireShape(words.size(0), rows);
        StoredTensor scales = layer.take("scales");
        int groups = scales.size(0);
        long width = Packing.words(rows, bits);
        StoredTensor zeros = layer.take("qzeros").requireType("I32", "U32").requireShape(groups, width);
        return new AffineMatrix(
                "GPTQ",
                rows,
                bits,
                (row, out) -> words.fields(row, rows, bits, out),
                Packing.groups(layer, "g_idx", scales, 0),
                Packing.byGroup(scales, rows, groups),
                (row, group) -> (zeros.field(group * width, 1, bits, row) + zeroBias) % (1 << bits),
                true);
    }
}
