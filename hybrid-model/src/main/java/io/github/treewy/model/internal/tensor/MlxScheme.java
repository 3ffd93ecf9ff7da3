package io.github.treewy.model.internal.tensor;

/** MLX: each row's codes are a stream of bits in {@code weight}, with {@code scales} and perhaps {@code biases}. */
record MlxScheme() implements Scheme {

    @Override
    public StoredMatrix read(Linear layer) {
        if (!layer.has("scales")) {
            return layer.plain();
        }
        int rows = layer.rows();
        int columns = layer.columns();
        StoredTensor words = layer.take(Linear.WEIGHT);
        StoredTensor scales = layer.take("scales");
        int bits = Packing.bits(words, 1, columns, 2, 3, 4, 5, 6, 8);
        AffineMatrix.Codes codes = Packing.codesByRow(words, layer, bits);
        int groups = scales.size(1);
        if (!scales.type().equals("U8")) {
            return new AffineMatrix(
                    "MLX",
                    rows,
                    bits,
                    codes,
                    Packing.groups(scales, 1, columns),
                    Packing.byRow(scales, rows, groups),
                    Packing.byRow(layer.take("biases"), rows, groups),
                    false);
        }
        // The modes mxfp8, nvfp4 and mxfp4.
        if (Packing.bits(words, 1, columns, 4, 8) == 8) {
            return new Fp8Matrix(
                    words,
                    columns,
                    Packing.requireGroups(scales, rows, columns, 32).scales(),
                    1,
                    32);
        }
        return groups == columns / 16
                ? Fp4Matrix.nvfp4(words, rows, columns, scales, 1)
                : Fp4Matrix.mxfp4(words, rows, columns, scales);
    }
}
