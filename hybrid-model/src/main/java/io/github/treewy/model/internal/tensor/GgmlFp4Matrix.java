package io.github.treewy.model.internal.tensor;

import io.github.treewy.core.internal.spi.WeightType;
import java.nio.ByteBuffer;
import java.util.List;

/** ggml's NVFP4: four E4M3 factors, then 8 bytes of nibbles for each. The tensor's scale is a tensor of its own. */
record GgmlFp4Matrix(StoredTensor tensor, int columns, float scale) implements StoredMatrix {

    private static final int VALUES = 64;
    private static final int BYTES = 36;

    @Override
    public String layout() {
        return "NVFP4";
    }

    @Override
    public List<WeightType> types() {
        return List.of(WeightType.FP4);
    }

    @Override
    public void write(WeightType type, int row, ByteBuffer out) {
        byte[] codes = new byte[VALUES];
        for (int block = 0; block < columns / VALUES; block++) {
            long at = ((long) row * (columns / VALUES) + block) * BYTES;
            out.putFloat(scale / 2);
            for (int group = 0; group < 4; group++) {
                // ggml reads a factor of NaN as 0.
                int factor = tensor.unsigned(at + group);
                out.put((byte) (factor == 0x7F ? 0 : factor));
                for (int i = 0; i < 8; i++) {
                    int pair = tensor.unsigned(at + 4 + 8L * group + i);
                    codes[16 * group + i] = (byte) (pair & 15);
                    codes[16 * group + 8 + i] = (byte) (pair >> 4);
                }
            }
            ByteCodes.putNibbles(codes, 0, out);
            ByteCodes.putNibbles(codes, ByteCodes.RUN, out);
        }
    }
}
