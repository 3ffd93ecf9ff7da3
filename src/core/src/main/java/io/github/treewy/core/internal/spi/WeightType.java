package io.github.treewy.core.internal.spi;

/** How the kernels find a weight matrix: little-endian, with a whole number of blocks in a row. */
public enum WeightType {
    // In ggml's layouts, under its names.
    F32(1, 4),
    F16(1, 2),
    BF16(1, 2),
    Q8_0(32, 34),
    Q4_0(32, 18),
    Q4_1(32, 20),
    Q5_0(32, 22),
    Q5_1(32, 24),
    Q4_K(256, 144),
    Q5_K(256, 176),
    Q6_K(256, 210),
    IQ4_XS(256, 136),
    Q2_K(256, 84),
    Q3_K(256, 110),
    IQ4_NL(32, 18),
    MXFP4(32, 17),

    // No file has these layouts. Loading fills them with the weights that none of the above holds exactly.
    /** Q4_1 with an fp32 scale and offset. */
    AFFINE4(32, 24),
    /** The same with unsigned bytes. */
    AFFINE8(32, 40),
    /** E4M3 floats with an fp32 scale. */
    FP8(32, 36),
    /** NVFP4: E2M1 floats, an E4M3 factor for every 16, and the tensor's fp32 scale. */
    FP4(64, 40),
    /** The IQ1 and IQ2 families, with each value of a codebook entry spelled out in a nibble. */
    IQ2_4BIT(256, 148),
    IQ3_XXS_4BIT(256, 148),
    IQ3_S_4BIT(256, 148);

    private final int blockValues;
    private final int blockBytes;

    WeightType(int blockValues, int blockBytes) {
        this.blockValues = blockValues;
        this.blockBytes = blockBytes;
    }

    public int blockValues() {
        return blockValues;
    }

    public int blockBytes() {
        return blockBytes;
    }

    public long bytes(long values) {
        return Math.multiplyExact(values / blockValues, blockBytes);
    }
}
