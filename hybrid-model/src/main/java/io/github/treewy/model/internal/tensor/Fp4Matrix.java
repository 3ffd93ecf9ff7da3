package io.github.treewy.model.internal.tensor;

import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.WeightDecoder;
import java.nio.ByteBuffer;
import java.util.List;

/**
 * E2M1 floats, two to a byte with the first in the low half. NVFP4 has an E4M3 factor for every 16 and one scale for the
 * tensor; MXFP4 has an exponent for every 32.
 */
record Fp4Matrix(WeightType blocks, StoredTensor values, int columns, StoredTensor factors, float scale)
        implements StoredMatrix {

    static Fp4Matrix nvfp4(StoredTensor values, int rows, int columns, StoredTensor factors, float scale) {
        Packing.requireGroups(factors.requireType("F8_E4M3", "U8"), rows, columns, 16);
        return new Fp4Matrix(WeightType.FP4, values, columns, factors, scale);
    }

    static Fp4Matrix mxfp4(StoredTensor values, int rows, int columns, StoredTensor exponents) {
        Packing.requireGroups(exponents.requireType("F8_E8M0", "U8"), rows, columns, 32);
        return new Fp4Matrix(WeightType.MXFP4, values, columns, exponents, 1);
    }

    @Override
    public String layout() {
        return blocks == WeightType.FP4 ? "NVFP4" : "MXFP4";
    }

    @Override
    public List<WeightType> types() {
        return columns % blocks.blockValues() == 0 ? List.of(blocks, WeightType.F32) : List.of(WeightType.F32);
    }

    /** The kernels' levels are twice the floats. */
    @Override
    public void write(WeightType type, int row, ByteBuffer out) {
        byte[] codes = new byte[columns];
        long first = (long) row * columns;
        values.fields(first / 8, 1, 4, codes);
        for (int at = 0; at < columns; at += type.blockValues()) {
            if (type == WeightType.F32) {
                int factor = factor(first + at);
                float group =
                        blocks == WeightType.FP4 ? WeightDecoder.e4m3(factor) * scale : Math.scalb(1f, factor - 127);
                out.putFloat(group / 2 * WeightDecoder.level(blocks, codes[at]));
            } else if (type == WeightType.MXFP4) {
                ByteCodes.putNibbles(codes, at, out.put((byte) factor(first + at)));
            } else {
                out.putFloat(scale / 2);
                for (int group = at; group < at + type.blockValues(); group += 16) {
                    out.put((byte) factor(first + group));
                }
                ByteCodes.putNibbles(codes, at, out);
                ByteCodes.putNibbles(codes, at + ByteCodes.RUN, out);
            }
        }
    }

    private int factor(long element) {
        boolean nvfp4 = blocks == WeightType.FP4;
        int factor = factors.unsigned(element / (nvfp4 ? 16 : 32));
        if (factor >= (nvfp4 ? 0x7F : 0xFF)) {
            throw factors.damaged("holds a scale that is NaN or negative");
        }
        return factor;
    }
}
