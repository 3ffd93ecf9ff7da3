package io.github.treewy.model.internal.tensor;

import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.WeightDecoder;
import java.lang.foreign.ValueLayout;
import java.nio.ByteBuffer;
import java.util.List;

/** E4M3 floats, with a scale for each block of rows and columns. */
record Fp8Matrix(StoredTensor values, int columns, StoredTensor.Scales scales, int blockRows, int blockColumns)
        implements StoredMatrix {

    @Override
    public String layout() {
        return "FP8";
    }

    @Override
    public List<WeightType> types() {
        int block = WeightType.FP8.blockValues();
        return columns % block == 0 && blockColumns % block == 0
                ? List.of(WeightType.FP8, WeightType.F32)
                : List.of(WeightType.F32);
    }

    @Override
    public void write(WeightType type, int row, ByteBuffer out) {
        byte[] codes = values.data().asSlice((long) row * columns, columns).toArray(ValueLayout.JAVA_BYTE);
        for (byte code : codes) {
            if ((code & 0x7F) == 0x7F) {
                throw values.damaged("holds NaN");
            }
        }
        long firstScale = (long) (row / blockRows) * Math.ceilDiv(columns, blockColumns);
        for (int at = 0; at < columns; at += type.blockValues()) {
            float scale = scales.at(firstScale + at / blockColumns);
            if (type == WeightType.F32) {
                out.putFloat(scale * WeightDecoder.e4m3(codes[at]));
            } else {
                out.putFloat(scale).put(codes, at, type.blockValues());
            }
        }
    }
}
