package io.github.treewy.tornado.internal.kernels;

/**
 * How a {@link Slab} holds its weights, as one int that a kernel is compiled with. A weight is {@code scale * code +
 * offset}, where a group of 16 or 32 columns shares the scale and the offset. Each of those is a field: a float, or an
 * integer less a bias, which multiplies a float base that the slab has for each row.
 */
public final class SlabFormat {
    // The kinds of number.
    public static final int INTEGER = 0;
    /** A nibble that picks one of 16 signed bytes. */
    public static final int LEVEL = 1;

    public static final int E4M3 = 2;
    public static final int F16 = 3;
    public static final int BF16 = 4;
    public static final int F32 = 5;

    public final int codeBits;
    public final int codeKind;
    /** A signed code goes to the top of its byte, which extends its sign for nothing. Its scale makes up for that. */
    final int raise;

    public final int groups;
    public final int fields;
    public final int fieldKind;
    public final int fieldBits;
    /** The bits of all the fields of a lane. */
    public final int laneBits;
    /** INTEGER if there are no bases. */
    public final int baseKind;

    public final int baseBits;
    final int bias;

    // In 64-bit words. A slab is a whole number of 32-byte sectors.
    public final int fieldsAt;
    public final int basesAt;
    public final int words;

    public SlabFormat(int format) {
        codeBits = format & 63;
        codeKind = (format >> 6) & 7;
        raise = ((format >> 9) & 1) * (8 - codeBits);
        groups = 1 + ((format >> 10) & 1);
        fields = (format >> 11) & 3;
        fieldKind = (format >> 13) & 7;
        fieldBits = 1 << ((format >> 16) & 7);
        laneBits = 2 * groups * fields * fieldBits;
        baseKind = (format >> 19) & 7;
        baseBits = baseKind == F32 ? 32 : 16;
        bias = format >> 22;
        fieldsAt = codeBits * Slab.LANES;
        basesAt = fieldsAt + ((laneBits * Slab.LANES) >> 6);
        words = basesAt + Math.min(baseKind, 1) * Slab.PAIRS;
    }

    /** A format with no fields. With {@code signed}, an integer code is in two's complement. */
    public static int codes(int kind, int bits, boolean signed) {
        return bits | kind << 6 | (signed ? 1 : 0) << 9;
    }

    /**
     * What to add to {@link #codes} if groups have fields.
     *
     * @param groups in 32 columns
     * @param fields of a group: 1 for a scale, 2 for an offset too
     */
    public static int withFields(int groups, int fields, int kind, int bits) {
        return (groups - 1) << 10 | fields << 11 | kind << 13 | Integer.numberOfTrailingZeros(bits) << 16;
    }

    /** What to add if the fields are integers. */
    public static int withBases(int kind, int bias) {
        return kind << 19 | bias << 22;
    }
}
