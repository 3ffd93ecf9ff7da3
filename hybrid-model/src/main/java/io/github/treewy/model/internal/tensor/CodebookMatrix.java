package io.github.treewy.model.internal.tensor;

import io.github.treewy.core.internal.spi.WeightType;
import java.lang.foreign.ValueLayout;
import java.nio.ByteBuffer;
import java.util.List;

/**
 * One of ggml's IQ1, IQ2 and IQ3 types. A block has 32 octets of values, each from a codebook, and a half d. Every 16 or
 * 32 values share an odd factor of d, which is stored without its lowest bit.
 */
record CodebookMatrix(Kind kind, StoredTensor tensor, int columns) implements StoredMatrix {

    private static final int VALUES = 256;

    enum Kind {
        IQ1_S(WeightType.IQ2_4BIT, 0.125f),
        IQ1_M(WeightType.IQ2_4BIT, 0.125f),
        IQ2_XXS(WeightType.IQ2_4BIT, 0.125f),
        IQ2_XS(WeightType.IQ2_4BIT, 0.125f),
        IQ2_S(WeightType.IQ2_4BIT, 0.125f),
        IQ3_XXS(WeightType.IQ3_XXS_4BIT, 0.25f),
        IQ3_S(WeightType.IQ3_S_4BIT, 1);

        final WeightType converted;
        /** What the format multiplies d by. */
        final float gain;

        Kind(WeightType converted, float gain) {
            this.converted = converted;
            this.gain = gain;
        }
    }

    @Override
    public String layout() {
        return kind.name();
    }

    @Override
    public List<WeightType> types() {
        return List.of(kind.converted);
    }

    @Override
    public void write(WeightType type, int row, ByteBuffer out) {
        int blocks = columns / VALUES;
        long rowBytes = tensor.data().byteSize() / tensor.size(0);
        byte[] codes = new byte[VALUES];
        for (int i = 0; i < blocks; i++) {
            long block = row * rowBytes + i * (rowBytes / blocks);
            out.putFloat(kind.gain * Float.float16ToFloat(half(block)));
            for (int group = 0; group < VALUES / 16; group++) {
                out.put((byte) (2 * factor(block, group) + 1));
            }
            for (int octet = 0; octet < VALUES / 8; octet++) {
                ByteCodes.setNibbles(codes, 8 * octet, codes(block, octet));
            }
            for (int run = 0; run < VALUES; run += ByteCodes.RUN) {
                ByteCodes.putNibbles(codes, run, out);
            }
        }
    }

    /** IQ1_M keeps d in the top nibbles of its four words of factors. */
    private short half(long block) {
        if (kind != Kind.IQ1_M) {
            return (short) bits(block, 0, 16);
        }
        return (short)
                Long.compress(tensor.data().get(ValueLayout.JAVA_LONG_UNALIGNED, block + 48), 0xF000F000F000F000L);
    }

    private int factor(long block, int group) {
        return switch (kind) {
            case IQ1_S -> bits(block + 34, group / 2 * 16 + 12, 3);
            case IQ1_M -> bits(block + 48, group / 4 * 16 + group % 4 * 3, 3);
            case IQ2_XXS -> bits(block + 2, group / 2 * 64 + 60, 4);
            case IQ2_XS -> bits(block + 66, 4 * group, 4);
            case IQ2_S -> bits(block + 74, 4 * group, 4);
            case IQ3_XXS -> bits(block + 66, group / 2 * 32 + 28, 4);
            case IQ3_S -> bits(block + 106, group / 2 * 4, 4);
        };
    }

    /** An octet's codes in the converted type, a nibble each. A run is four octets. */
    private int codes(long block, int octet) {
        int run = octet / 4;
        int inRun = octet % 4;
        return switch (kind) {
            // d, 32 indexes, and for each run a word: 3 more bits of each index, the factor, the sign of the shift
            case IQ1_S ->
                shifted(
                        tensor.unsigned(block + 2 + octet) | bits(block + 34, 16 * run + 3 * inRun, 3) << 8,
                        bits(block + 34, 16 * run + 15, 1));
            // 32 indexes, a nibble for each with 3 more bits and the sign of the shift, the factors
            case IQ1_M ->
                shifted(
                        tensor.unsigned(block + octet) | bits(block + 32, 4 * octet, 3) << 8,
                        bits(block + 32, 4 * octet + 3, 1));
            // d, and for each run 4 indexes, 4 times 7 signs and the factor
            case IQ2_XXS ->
                Codebooks.ranks(Codebooks.IQ2_XXS, tensor.unsigned(block + 2 + 8L * run + inRun))
                        | evenSigns(bits(block + 6, 64 * run + 7 * inRun, 7));
            // d, 32 words of an index and 7 signs, the factors
            case IQ2_XS ->
                Codebooks.ranks(Codebooks.IQ2_XS, bits(block + 2, 16 * octet, 9))
                        | evenSigns(bits(block + 2, 16 * octet + 9, 7));
            // d, 32 indexes, 256 signs, 2 more bits of each index, the factors
            case IQ2_S ->
                Codebooks.ranks(
                                Codebooks.IQ2_S,
                                tensor.unsigned(block + 2 + octet) | bits(block + 66, 2 * octet, 2) << 8)
                        | signs(tensor.unsigned(block + 34 + octet));
            // d, 64 indexes, and for each run 4 times 7 signs and the factor
            case IQ3_XXS ->
                twoEntries(Codebooks.IQ3_XXS, block + 2 + 2L * octet, 0)
                        | evenSigns(bits(block + 66, 32 * run + 7 * inRun, 7));
            // d, 64 indexes, a ninth bit of each, 256 signs, the factors
            case IQ3_S ->
                twoEntries(Codebooks.IQ3_S, block + 2 + 2L * octet, bits(block + 66, 2 * octet, 2))
                        | signs(tensor.unsigned(block + 74 + octet));
        };
    }

    private int twoEntries(int grid, long indexes, int ninthBits) {
        return Codebooks.ranks(grid, tensor.unsigned(indexes) | (ninthBits & 1) << 8)
                | Codebooks.ranks(grid, tensor.unsigned(indexes + 1) | (ninthBits >> 1) << 8) << 16;
    }

    /** IQ1's values of -1, 0 and 1 are shifted by an eighth, and so become the levels -7, 1 and 9, or -9, -1 and 7. */
    private static int shifted(int index, int down) {
        int codeOfRank = down == 0 ? 0x53C : 0x4BD;
        int ranks = Codebooks.ranks(Codebooks.IQ1, index);
        int codes = 0;
        for (int shift = 0; shift < Integer.SIZE; shift += 4) {
            codes |= (codeOfRank >> (4 * (ranks >> shift & 3)) & 15) << shift;
        }
        return codes;
    }

    /** The eighth sign makes the negative values even in number. */
    private static int evenSigns(int seven) {
        return signs(seven | Integer.bitCount(seven) << 7);
    }

    private static int signs(int eight) {
        return Integer.expand(eight, 0x88888888);
    }

    /** Some bits that lie within two bytes. */
    private int bits(long start, int first, int count) {
        long at = start + first / Byte.SIZE;
        int low = first % Byte.SIZE;
        int pair = tensor.unsigned(at) | (low + count > Byte.SIZE ? tensor.unsigned(at + 1) << Byte.SIZE : 0);
        return pair >> low & ((1 << count) - 1);
    }
}
