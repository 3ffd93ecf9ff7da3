package io.github.treewy.tornado.internal.kernels;

import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.LongArray;

/** Several loads that share one address, and differ in a constant offset. */
final class Loads {
    private Loads() {}

    /** Eight words, {@code step} apart, as far as {@code count}. They are written out for {@link Index#anchor}. */
    static void words(LongArray from, int first, int step, int count, long[] words) {
        long last = Index.anchor(first + 7 * step);
        words[0] = from.get((int) (last - 7L * step));
        words[1] = count > 1 ? from.get((int) (last - 6L * step)) : 0;
        words[2] = count > 2 ? from.get((int) (last - 5L * step)) : 0;
        words[3] = count > 3 ? from.get((int) (last - 4L * step)) : 0;
        words[4] = count > 4 ? from.get((int) (last - 3L * step)) : 0;
        words[5] = count > 5 ? from.get((int) (last - 2L * step)) : 0;
        words[6] = count > 6 ? from.get((int) (last - step)) : 0;
        words[7] = count > 7 ? from.get((int) last) : 0;
    }

    /** Four consecutive floats, which go to {@code values} from {@code at} on. */
    static void floats(FloatArray from, int first, float[] values, int at) {
        long last = Index.anchor(first + 3);
        values[at] = from.get((int) (last - 3));
        values[at + 1] = from.get((int) (last - 2));
        values[at + 2] = from.get((int) (last - 1));
        values[at + 3] = from.get((int) last);
    }
}
