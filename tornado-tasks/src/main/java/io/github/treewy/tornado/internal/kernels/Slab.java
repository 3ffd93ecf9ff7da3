package io.github.treewy.tornado.internal.kernels;

import static io.github.treewy.tornado.internal.kernels.SlabFormat.INTEGER;
import static io.github.treewy.tornado.internal.kernels.SlabFormat.LEVEL;

import uk.ac.manchester.tornado.api.types.arrays.IntArray;
import uk.ac.manchester.tornado.api.types.arrays.LongArray;
import uk.ac.manchester.tornado.api.types.arrays.TornadoNativeArray;

/**
 * Reads a slab: 8 rows by 256 columns of a weight matrix, which a warp loads as consecutive 64-bit words. Lane {@code 4
 * g + p} takes the pair of rows p in the g-th run of 32 columns. A matrix, padded with zeros, is the first
 * slab of each tile of 8 rows, then the second of each, and so on: what a GPU reads at one time then shares DRAM pages.
 * A slab holds:
 *
 * <ol>
 *   <li>Codes, as {@code [word][lane]}, with the pair's first row in the low half of a word. Codes of fewer than 8 bits
 *       are split into planes of 4, 2 and 1 bits, lowest first, so that a shift and a mask give a quad: four
 *       consecutive columns, a byte each.
 *   <li>Fields, as {@code [lane][row][group][field]} without gaps, or as {@code [row][lane]} if a row fills a word.
 *   <li>Bases, a word of {@code [row][field]} for each pair.
 * </ol>
 */
public final class Slab {
    public static final int ROWS = 8;
    public static final int COLUMNS = 256;
    public static final int LANES = 32;
    public static final int PAIRS = ROWS / 2;
    public static final int RUN = 32;
    public static final int RUNS = COLUMNS / RUN;
    public static final int QUADS = RUN / 4;
    public static final int LEVELS = 16;
    /** The bytes from an array's first element to the next cache line. */
    public static final int PAD = (int) (-TornadoNativeArray.ARRAY_HEADER & 127);

    /** The most words of integer codes that a lane has. */
    static final int CODE_WORDS = 8;
    /** Two words of fields, and one of bases. */
    static final int FIELD_WORDS = 3;
    /** As {@code [row][half of the run][scale, offset]}. */
    static final int FACTORS = 8;

    private static final int ONES = 0x01010101;

    private Slab() {}

    /** The word that has the plane of {@code width} bits of a quad. Wider planes come first. */
    public static int planeWord(int codeBits, int width, int quad) {
        return (codeBits & -(2 * width)) + ((quad * width) >> 3);
    }

    /** Where that plane lies in each byte. */
    public static int planeShift(int width, int quad) {
        return (quad * width) & 7;
    }

    /** Each level, in all four bytes. */
    static void fetchLevels(SlabFormat format, IntArray params, int at, int[] levels) {
        for (int i = 0; i < LEVELS; i++) {
            levels[i] = format.codeKind == LEVEL ? params.get(at + i) : 0;
        }
    }

    static void fetchFields(SlabFormat format, LongArray weights, int slab, int lane, long[] fields) {
        int at = slab + format.fieldsAt + ((lane * Math.min(format.laneBits, 64)) >> 6);
        fields[0] = format.laneBits > 0 ? weights.get(at) : 0;
        fields[1] = format.laneBits > 64 ? weights.get(at + LANES) : 0;
        fields[2] = format.baseKind == INTEGER ? 0 : weights.get(slab + format.basesAt + (lane & (PAIRS - 1)));
    }

    /** The scales and offsets that go with the codes of {@link #quad} and {@link #decode}. */
    static void factors(SlabFormat format, int cuda, long[] fields, int lane, float[] factors) {
        long mine = fields[0] >> ((lane * format.laneBits) & 63);
        long second = fields[1];
        long bases = fields[2];
        for (int i = 0; i < FACTORS; i++) {
            int row = i >> 2;
            int field = i & 1;
            int group = row * format.groups + ((i >> 1) & (format.groups - 1));
            int at = (group * format.fields + field) * format.fieldBits;
            int bits = (int) ((at < 64 ? mine : second) >> (at & 63));
            int base = (int) (bases >> (((row * format.fields + field) * format.baseBits) & 63));
            // The bias is taken off as a float: TornadoVM can treat a masked integer as unsigned.
            float whole = bits & ((1 << format.fieldBits) - 1);
            float value = format.fieldKind == INTEGER ? whole - format.bias : 1;
            value *= FloatCodes.decode(
                    Math.max(format.fieldKind, format.baseKind), format.fieldKind == INTEGER ? base : bits, cuda);
            factors[i] = field < format.fields ? value * (1f / (1 << (format.raise * (1 - field)))) : 0;
        }
    }

    /** A quad of one of the lane's rows as signed bytes, from fetched words. */
    static int quad(SlabFormat format, long[] words, int[] levels, int row, int quad) {
        int bits = format.codeBits;
        long wide = bits < 4 ? 0 : words[planeWord(bits, bits & 12, quad)];
        long pairs = (bits & 2) == 0 ? 0 : words[planeWord(bits, 2, quad)];
        long singles = (bits & 1) == 0 ? 0 : words[planeWord(bits, 1, quad)];
        return join(format, levels, row, quad, wide, pairs, singles);
    }

    /** Loads a quad of both rows, and gives its weights as {@code [row][4]}. */
    static void decode(
            SlabFormat format,
            int cuda,
            LongArray weights,
            int laneAt,
            int[] levels,
            float[] factors,
            int quad,
            float[] out) {
        int bits = format.codeBits;
        int first = laneAt + ((quad * (bits & -4)) >> 3) * LANES;
        long a = bits >= 4 ? weights.get(first) : 0;
        long b = bits >= 16 ? weights.get(first + LANES) : 0;
        long c = bits == 32 ? weights.get(first + 2 * LANES) : 0;
        long d = bits == 32 ? weights.get(first + 3 * LANES) : 0;
        long pairs = (bits & 2) == 0 ? 0 : weights.get(laneAt + planeWord(bits, 2, quad) * LANES);
        long singles = (bits & 1) == 0 ? 0 : weights.get(laneAt + planeWord(bits, 1, quad) * LANES);
        int later = (quad >> 2) * (format.groups - 1);
        for (int row = 0; row < 2; row++) {
            float firstScale = factors[4 * row];
            float firstOffset = factors[4 * row + 1];
            float laterScale = factors[4 * row + 2];
            float laterOffset = factors[4 * row + 3];
            float scale = later == 0 ? firstScale : laterScale;
            float offset = later == 0 ? firstOffset : laterOffset;
            int bytes = bits > 8 ? 0 : join(format, levels, row, quad, a, pairs, singles);
            for (int i = 0; i < 4; i++) {
                int at = i * Math.max(bits, 8);
                long word = at < 64 ? (at < 32 ? a : b) : (at < 96 ? c : d);
                int stored = (bits > 8 ? (int) (word >> (32 * row)) : bytes) >> (at & 31);
                float raised = (stored & 0xff) ^ 0x80;
                float code = format.codeKind <= LEVEL ? raised - 128 : FloatCodes.decode(format.codeKind, stored, cuda);
                out[4 * row + i] =
                        format.fields == 0 ? code : format.fields == 1 ? code * scale : code * scale + offset;
            }
        }
    }

    private static int join(SlabFormat format, int[] levels, int row, int quad, long wide, long pairs, long singles) {
        int bits = format.codeBits;
        int codes = plane(format, wide, bits & 12, row, quad)
                | plane(format, pairs, bits & 2, row, quad)
                | plane(format, singles, bits & 1, row, quad);
        return format.codeKind == LEVEL ? lookUp(levels, codes) : codes;
    }

    private static int plane(SlabFormat format, long word, int width, int row, int quad) {
        int to = (format.codeBits & -(2 * width)) + format.raise;
        return (((int) (word >> (32 * row)) >> planeShift(width, quad)) & (((1 << width) - 1) * ONES)) << to;
    }

    /** TornadoVM has no byte permutation, so each bit of the four codes chooses between two halves of the table. */
    private static int lookUp(int[] levels, int codes) {
        return choose(
                choose(ofFour(levels, 0, codes), ofFour(levels, 4, codes), codes >> 2),
                choose(ofFour(levels, 8, codes), ofFour(levels, 12, codes), codes >> 2),
                codes >> 3);
    }

    private static int ofFour(int[] levels, int at, int codes) {
        return choose(
                choose(levels[at], levels[at + 1], codes), choose(levels[at + 2], levels[at + 3], codes), codes >> 1);
    }

    private static int choose(int clear, int set, int bits) {
        return clear ^ ((clear ^ set) & ((bits & ONES) * 0xff));
    }
}
