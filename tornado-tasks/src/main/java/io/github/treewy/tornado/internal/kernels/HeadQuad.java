package io.github.treewy.tornado.internal.kernels;

import uk.ac.manchester.tornado.api.types.BFloat16;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.ShortArray;

/**
 * A lane's dimensions of {@link #HEADS} query heads of one row, and of their weighted sums of values, in registers. Lane l
 * has the dimensions {@code 32 j + l}, so a warp reads whole lines, and each number that it reads serves all the heads.
 */
final class HeadQuad {
    static final int HEADS = TreeAttention.QUAD;

    private static final int WARP = KvCache.WARP;
    private static final int STEP = SlotRange.STEP;

    private final int share;
    private final int lane;
    private final int size;
    private final float[] queries;
    private final float[] sums;
    /** A step's keys, or its values. */
    private final float[] slots;

    HeadQuad(int share, int lane, int size) {
        this.share = share;
        this.lane = lane;
        this.size = size;
        queries = new float[HEADS * share];
        sums = new float[HEADS * share];
        slots = new float[STEP * share];
        for (int i = 0; i < HEADS * share; i++) {
            sums[i] = 0;
        }
    }

    /** Reads {@code count} heads from {@code first} on. The rest repeat the last. */
    void readQueries(FloatArray from, int first, int count) {
        for (int head = 0; head < HEADS; head++) {
            for (int j = 0; j < share; j++) {
                float value =
                        from.get((first + Math.min(head, count - 1)) * size + Math.min(j * WARP + lane, size - 1));
                queries[head * share + j] = j * WARP + lane < size ? value : 0;
            }
        }
    }

    /**
     * Reads the step that starts at {@code at}. A slot that is not {@code visible} may never have been written, so one
     * that is takes its place.
     */
    void readSlots(FloatArray cache, ShortArray halves, int storage, int at, int visible) {
        int standIn = 0;
        for (int slot = 0; slot < STEP; slot++) {
            standIn = (visible >> slot & 1) == 0 ? standIn : slot;
        }
        for (int slot = 0; slot < STEP; slot++) {
            int from = at + ((visible >> slot & 1) == 0 ? standIn : slot) * size;
            if (storage == TreeAttention.WHOLE_F32) {
                long last = Index.anchor(from + (share - 1) * WARP + lane);
                readFour(cache, last, slot, 0);
                if (share > 4) {
                    readFour(cache, last, slot, 4);
                }
            }
            if (storage != TreeAttention.WHOLE_F32) {
                for (int j = 0; j < share; j++) {
                    int index = from + Math.min(j * WARP + lane, size - 1);
                    slots[slot * share + j] = storage == TreeAttention.CUDA_BF16
                            ? BFloat16.bf16ToFloat(halves.get(index))
                            : Halves.load(cache, halves, storage, index);
                }
            }
        }
    }

    /** The lane's shares of the scores of the keys that it has read, as {@code [head][slot]}. */
    void score(float[] shares) {
        for (int i = 0; i < HEADS * STEP; i++) {
            shares[i] = queries[i / STEP * share] * slots[i % STEP * share];
        }
        for (int j = 1; j < share; j++) {
            for (int i = 0; i < HEADS * STEP; i++) {
                shares[i] += queries[i / STEP * share + j] * slots[i % STEP * share + j];
            }
        }
    }

    /** Rescales each head's sums, and adds the values that it has read, with weights {@code [head][slot]}. */
    void add(float[] rescales, float[] weights) {
        for (int i = 0; i < HEADS * share; i++) {
            sums[i] *= rescales[i / share];
        }
        for (int slot = 0; slot < STEP; slot++) {
            for (int i = 0; i < HEADS * share; i++) {
                sums[i] += weights[i / share * STEP + slot] * slots[slot * share + i % share];
            }
        }
    }

    /** Writes the sums of {@code count} heads, {@code stride} apart. */
    void write(FloatArray to, int at, int stride, int count) {
        for (int head = 0; head < HEADS; head++) {
            if (head < count) {
                for (int j = 0; j < share; j++) {
                    if (j * WARP + lane < size) {
                        to.set(at + head * stride + j * WARP + lane, sums[head * share + j]);
                    }
                }
            }
        }
    }

    private void readFour(FloatArray cache, long last, int slot, int j) {
        int before = (share - 1 - j) * WARP;
        slots[slot * share + j] = cache.get((int) (last - before));
        slots[slot * share + j + 1] = cache.get((int) (last - (before - WARP)));
        slots[slot * share + j + 2] = cache.get((int) (last - (before - 2 * WARP)));
        slots[slot * share + j + 3] = cache.get((int) (last - (before - 3 * WARP)));
    }
}
