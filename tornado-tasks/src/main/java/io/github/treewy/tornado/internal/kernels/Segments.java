package io.github.treewy.tornado.internal.kernels;

import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/** Where the weights of a launch lie, and where its results go. It multiplies by up to four matrices, and numbers their tiles through. */
public final class Segments {
    public static final int MOST = 4;

    // The fields of a segment. One that is not used starts past the last tile.
    public static final int FIRST_ROW = 0;
    public static final int ROWS = 1;
    public static final int OUT_WIDTH = 2;
    public static final int OUT_COLUMN = 3;
    public static final int FINISH = 4;
    public static final int WEIGHTS_AT = 5;
    /** A segment's fields fill one sector, after a header of 16 bytes. */
    private static final int WORDS = 8;

    private static final int START = KernelParams.WORDS + 4;

    // What becomes of a sum.
    public static final int STORE = 0;
    /** For the first segment alone. */
    public static final int ADD = 1;
    /** {@code rate * softplus(sum + bias)}. */
    public static final int DECAY = 2;

    public static final int SIGMOID = 3;

    public static final int RATES_AT = MatMul.NEXT;
    public static final int BIASES_AT = MatMul.NEXT + 1;
    /** The first parameter that is free after the segments. */
    static final int NEXT = START + MOST * WORDS;

    private Segments() {}

    /** The parameter that is a field of a segment. */
    public static int at(int segment, int field) {
        return START + segment * WORDS + field;
    }

    /** The segment that a row of the launch's tiles belongs to. */
    static int of(IntArray params, int tileRow) {
        int segment = MOST - 1;
        for (int i = 0; i < MOST; i++) {
            segment += (tileRow - params.get(at(i, FIRST_ROW))) >> 31;
        }
        return segment;
    }

    /** Finishes the sum of a batch row with a row of a segment. */
    static void store(
            IntArray params,
            FloatArray vectors,
            FloatArray a,
            FloatArray b,
            FloatArray c,
            FloatArray d,
            int segment,
            int batchRow,
            int row,
            float sum) {
        int at = batchRow * params.get(at(segment, OUT_WIDTH)) + params.get(at(segment, OUT_COLUMN)) + row;
        int finish = params.get(at(segment, FINISH));
        float result = sum;
        if (finish == ADD) {
            result += a.get(at);
        }
        if (finish == DECAY) {
            result = vectors.get(params.get(RATES_AT) + row)
                    * RowKernels.softplus(sum + vectors.get(params.get(BIASES_AT) + row));
        }
        if (finish == SIGMOID) {
            result = RowKernels.sigmoid(sum);
        }
        if (segment == 0) {
            a.set(at, result);
        }
        if (segment == 1) {
            b.set(at, result);
        }
        if (segment == 2) {
            c.set(at, result);
        }
        if (segment == 3) {
            d.set(at, result);
        }
    }
}
