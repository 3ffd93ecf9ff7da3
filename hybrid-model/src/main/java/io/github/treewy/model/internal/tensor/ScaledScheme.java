package io.github.treewy.model.internal.tensor;

import java.util.Arrays;
import java.util.List;

/**
 * The layouts with a {@code weight_scale} or a {@code weight_scale_inv}, both of which multiply: Qwen's FP8,
 * compressed-tensors and ModelOpt.
 *
 * @param blocks the rows and columns that the config lets share a scale; a matrix's last blocks may be cut short
 */
record ScaledScheme(List<Block> blocks) implements Scheme {

    private static final String PACKED = "weight_packed";

    record Block(int rows, int columns) {}

    @Override
    public StoredMatrix read(Linear layer) {
        String scaleName = layer.has("weight_scale_inv") ? "weight_scale_inv" : "weight_scale";
        if (!layer.has(scaleName)) {
            return layer.plain();
        }
        StoredTensor scales = layer.take(scaleName);
        StoredTensor values = layer.take(layer.has(PACKED) ? PACKED : Linear.WEIGHT);
        return switch (values.type()) {
            case "F8_E4M3" -> fp8(layer, values.requireShape(layer.rows(), layer.columns()), scales);
            case "U8" -> fp4(layer, values.requireShape(layer.rows(), layer.columns() / 2), scales);
            case "I8" -> bytes(layer, values.requireShape(layer.rows(), layer.columns()), scales);
            case "I32" -> packed(layer, values, scales);
            default -> throw values.unsupported("with " + scaleName + " it must be F8_E4M3, FP4 in U8, I8 or I32");
        };
    }

    private StoredMatrix fp8(Linear layer, StoredTensor values, StoredTensor scales) {
        int rows = layer.rows();
        int columns = layer.columns();
        Block block = blocks.stream()
                .filter(it -> scales.hasShape(Math.ceilDiv(rows, it.rows), Math.ceilDiv(columns, it.columns)))
                .findFirst()
                .orElseGet(() -> {
                    if (Arrays.stream(scales.shape()).allMatch(size -> size == 1)) {
                        return new Block(rows, columns);
                    }
                    if (scales.hasShape(rows)) {
                        return new Block(1, columns);
                    }
                    if (scales.size(0) != rows || columns % scales.size(1) != 0) {
                        throw scales.misshapen(
                                "a scale for the tensor, for each row or group, or for each block of the config");
                    }
                    return new Block(1, columns / scales.size(1));
                });
        return new Fp8Matrix(values, columns, scales.scales(), block.rows, block.columns);
    }

    /** ModelOpt's second scale multiplies, and that of compressed-tensors divides. */
    private static StoredMatrix fp4(Linear layer, StoredTensor values, StoredTensor scales) {
        if (!scales.type().equals("F8_E4M3")) {
            return Fp4Matrix.mxfp4(values, layer.rows(), layer.columns(), scales);
        }
        boolean divides = layer.has("weight_global_scale");
        StoredTensor second = layer.take(divides ? "weight_global_scale" : "weight_scale_2");
        float scale = divides ? 1 / second.scalar() : second.scalar();
        if (!Float.isFinite(scale)) {
            throw second.damaged("holds " + second.scalar());
        }
        return Fp4Matrix.nvfp4(values, layer.rows(), layer.columns(), scales, scale);
    }

    private static StoredMatrix bytes(Linear layer, StoredTensor values, StoredTensor scales) {
        AffineMatrix.Codes raised = (row, out) -> {
            for (int i = 0; i < out.length; i++) {
                out[i] = (byte) (values.unsigned((long) row * out.length + i) ^ 0x80);
            }
        };
        return integers(layer, Byte.SIZE, raised, scales, (_, _) -> 128);
    }

    /** Signed codes and zero points are stored raised by half their range. Zero points are packed down their columns. */
    private static StoredMatrix packed(Linear layer, StoredTensor words, StoredTensor scales) {
        int bits = Packing.bits(words, 1, layer.columns(), 4, 8);
        int groups = scales.size(1);
        AffineMatrix.Grid zeroPoints = (_, _) -> 1 << (bits - 1);
        if (layer.has("weight_zero_point")) {
            StoredTensor zeros = layer.take("weight_zero_point")
                    .requireType("I32")
                    .requireShape(Packing.words(layer.rows(), bits), groups);
            zeroPoints = (row, group) -> zeros.field(group, groups, bits, row);
        }
        return integers(layer, bits, Packing.codesByRow(words, layer, bits), scales, zeroPoints);
    }

    private static StoredMatrix integers(
            Linear layer, int bits, AffineMatrix.Codes codes, StoredTensor scales, AffineMatrix.Grid zeroPoints) {
        return new AffineMatrix(
                "compressed-tensors",
                layer.rows(),
                bits,
                codes,
                Packing.groups(layer, "weight_g_idx", scales, 1),
                Packing.byRow(scales, layer.rows(), scales.size(1)),
                zeroPoints,
                true);
    }
}
