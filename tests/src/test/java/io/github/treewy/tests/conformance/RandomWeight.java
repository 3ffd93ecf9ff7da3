package io.github.treewy.tests.conformance;

import io.github.treewy.core.internal.reference.Exact;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.WeightDecoder;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.random.RandomGenerator;

/** A weight of random blocks at an odd address, with its decoded rows. */
record RandomWeight(Weight weight, double[][] rows) {
    static RandomWeight of(WeightType type, int rows, int columns, RandomGenerator random) {
        byte[] bytes = new byte[Math.toIntExact(type.bytes((long) rows * columns))];
        random.nextBytes(bytes);
        ByteBuffer blocks = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
        for (int at = 0; at < bytes.length; at += type.blockBytes()) {
            setFloats(type, blocks, at, (float) random.nextGaussian(0, 0.1), (float) random.nextGaussian(0, 0.1));
        }
        MemorySegment data = Arena.ofAuto().allocate(bytes.length + 1L).asSlice(1);
        Weight weight = new Weight(type, rows, columns, data.copyFrom(MemorySegment.ofArray(bytes)));
        double[][] decoded = new double[rows][];
        for (int row = 0; row < rows; row++) {
            float[] values = new float[columns];
            WeightDecoder.decodeRow(weight, row, values);
            decoded[row] = Exact.widen(values);
        }
        return new RandomWeight(weight, decoded);
    }

    /** Any bits make valid integers, but a block's floats must be finite. Some of these scales are subnormal in fp16. */
    private static void setFloats(WeightType type, ByteBuffer blocks, int at, float scale, float minimum) {
        switch (type) {
            case F32 -> blocks.putFloat(at, scale);
            case F16 -> blocks.putShort(at, Float.floatToFloat16(scale));
            case BF16 -> blocks.putShort(at, (short) (Float.floatToRawIntBits(scale) >>> 16));
            case Q8_0, Q4_0, Q5_0 -> blocks.putShort(at, Float.floatToFloat16(scale / 16));
            case Q4_1, Q5_1 ->
                blocks.putShort(at, Float.floatToFloat16(scale / 16)).putShort(at + 2, Float.floatToFloat16(minimum));
            case Q4_K, Q5_K ->
                blocks.putShort(at, Float.floatToFloat16(scale / 256))
                        .putShort(at + 2, Float.floatToFloat16(minimum / 32));
            case Q6_K -> blocks.putShort(at + type.blockBytes() - 2, Float.floatToFloat16(scale / 1024));
            case IQ4_XS -> blocks.putShort(at, Float.floatToFloat16(scale / 1024));
            case Q2_K ->
                blocks.putShort(at + 80, Float.floatToFloat16(scale / 16))
                        .putShort(at + 82, Float.floatToFloat16(minimum / 8));
            case Q3_K -> blocks.putShort(at + 108, Float.floatToFloat16(scale / 64));
            case IQ4_NL -> blocks.putShort(at, Float.floatToFloat16(scale / 64));
            case MXFP4 -> blocks.put(at, (byte) (126 + Math.getExponent(scale)));
            case AFFINE4 -> blocks.putFloat(at, scale / 16).putFloat(at + 4, minimum);
            case AFFINE8 -> blocks.putFloat(at, scale / 256).putFloat(at + 4, minimum);
            case FP8 -> blocks.putFloat(at, scale / 128);
            case FP4, IQ2_4BIT, IQ3_XXS_4BIT, IQ3_S_4BIT -> blocks.putFloat(at, scale / 2048);
        }
    }

    double[] times(double[] x) {
        return Maths.tabulate(rows.length, row -> Maths.dot(rows[row], x));
    }
}
