package io.github.treewy.model.internal.tensor;

/** AWQ's GEMM layout: the matrix is transposed, and a word holds eight rows' nibbles, the even rows first. */
record AwqScheme() implements Scheme {

    @Override
    public StoredMatrix read(Linear layer) {
        if (!layer.has("qweight")) {
            return layer.plain();
        }
        int rows = layer.rows();
        long width = Packing.words(rows, 4);
        StoredTensor words = layer.take("qweight").requireType("I32", "U32").requireShape(layer.columns(), width);
        StoredTensor scales = layer.take("scales");
        int groups = scales.size(0);
        StoredTensor zeros = layer.take("qzeros").requireType("I32", "U32").requireShape(groups, width);
        AffineMatrix.Codes codes = (row, out) -> {
            for (int column = 0; column < out.length; column++) {
                out[column] = (byte) nibble(words, column * width, row);
            }
        };
        return new AffineMatrix(
                "AWQ",
                rows,
                4,
                codes,
                Packing.groups(scales, 0, layer.columns()),
                Packing.byGroup(scales, rows, groups),
                (row, group) -> nibble(zeros, group * width, row),
                true);
    }

    private static int nibble(StoredTensor words, long first, int row) {
        return words.word(first + row / 8) >> (row % 2 * 16 + row % 8 / 2 * 4) & 15;
    }
}
