package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.types.BFloat16;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;
import uk.ac.manchester.tornado.api.types.arrays.ShortArray;

/** A thread's rows and columns of a state, in registers; see {@link TileThread}. */
final class StateTile {
    private static final int OWNED = TileThread.OWNED;
    private static final int DEPTH = TileThread.DEPTH;
    /** The keys and queries of two nodes. */
    static final int VECTORS = 4;

    private final float[] cells;
    private final int start;

    /** Reads the sequence's stored state, if anything needs it. */
    StateTile(TileThread at, IntArray params, IntArray metadata, FloatArray states, ShortArray halves, int narrow) {
        DeltaThread worker = at.worker;
        cells = new float[DEPTH * OWNED];
        start = KernelParams.sequence(metadata, worker.sequence, BatchMetadata.STATE)
                        * params.get(DeltaThread.STATE_STRIDE)
                + params.get(DeltaThread.STATE_OFFSET)
                + worker.head * TileThread.SIZE * TileThread.SIZE;
        for (int i = 0; i < DEPTH * OWNED; i++) {
            cells[i] = 0;
        }
        if ((worker.nodes + worker.flag(BatchMetadata.WRITE_STATE)) * (1 - worker.flag(BatchMetadata.ZERO_STATE)) > 0) {
            if (narrow == 0) {
                long third = Index.anchor(index(at, DEPTH - 1, 2));
                long last = Index.anchor(index(at, DEPTH - 1, 3));
                readRow(states, third, last, 0);
                readRow(states, third, last, 1);
                readRow(states, third, last, 2);
                readRow(states, third, last, 3);
                readRow(states, third, last, 4);
                readRow(states, third, last, 5);
                readRow(states, third, last, 6);
                readRow(states, third, last, 7);
            }
            if (narrow != 0) {
                for (int i = 0; i < DEPTH * OWNED; i++) {
                    cells[i] = BFloat16.bf16ToFloat(halves.get(index(at, i / OWNED, i % OWNED)));
                }
            }
        }
    }

    /** Writes it back, unless {@code wanted} is 0 or less. */
    void store(TileThread at, FloatArray states, ShortArray halves, int narrow, int wanted) {
        if (wanted * (1 - narrow) > 0) {
            long third = Index.anchor(index(at, DEPTH - 1, 2));
            long last = Index.anchor(index(at, DEPTH - 1, 3));
            writeRow(states, third, last, 0);
            writeRow(states, third, last, 1);
            writeRow(states, third, last, 2);
            writeRow(states, third, last, 3);
            writeRow(states, third, last, 4);
            writeRow(states, third, last, 5);
            writeRow(states, third, last, 6);
            writeRow(states, third, last, 7);
        }
        if (wanted * narrow > 0) {
            // Rounding is too long to unroll, and an array that a loop indexes leaves the registers. So a copy does.
            float[] copy = new float[DEPTH * OWNED];
            for (int i = 0; i < DEPTH * OWNED; i++) {
                copy[i] = cells[i];
            }
            for (int i = 0; i < DEPTH * OWNED; i++) {
                halves.set(index(at, i / OWNED, i % OWNED), (short) Halves.toBf16(copy[i]));
            }
        }
    }

    void scale(float decay) {
        for (int i = 0; i < DEPTH * OWNED; i++) {
            cells[i] *= decay;
        }
    }

    /** {@code S += decay k u^T}, from the thread's rows of k and columns of u. */
    void add(float decay, float[] key, float[] values) {
        for (int i = 0; i < DEPTH * OWNED; i++) {
            cells[i] += key[i / OWNED] * (decay * values[i % OWNED]);
        }
    }

    /** The thread's shares of {@code S^T x}, as {@code [vector][column]}, from its rows of {@link #VECTORS} vectors. */
    void project(float[] vectors, float[] shares) {
        for (int i = 0; i < VECTORS * OWNED; i++) {
            shares[i] = vectors[i / OWNED * DEPTH] * cells[i % OWNED];
        }
        for (int j = 1; j < DEPTH; j++) {
            for (int i = 0; i < VECTORS * OWNED; i++) {
                shares[i] += vectors[i / OWNED * DEPTH + j] * cells[j * OWNED + i % OWNED];
            }
        }
    }

    /** The sum of a share from each team, in four chains that do not wait for each other. */
    static float sum(float[] shares) {
        for (int i = 4; i < TileThread.TILE; i++) {
            shares[i % 4] += shares[i];
        }
        return (shares[0] + shares[1]) + (shares[2] + shares[3]);
    }

    private int index(TileThread at, int j, int c) {
        return start + (at.team * DEPTH + j) * TileThread.SIZE + at.column(c);
    }

    /** Row by row, so that the sectors of a line are asked for together. Only the last column can be turned. */
    private void readRow(FloatArray states, long third, long last, int j) {
        int above = (DEPTH - 1 - j) * TileThread.SIZE;
        cells[j * OWNED] = states.get((int) (third - (above + 2 * TileThread.LANES)));
        cells[j * OWNED + 1] = states.get((int) (third - (above + TileThread.LANES)));
        cells[j * OWNED + 2] = states.get((int) (third - above));
        cells[j * OWNED + 3] = states.get((int) (last - above));
    }

    private void writeRow(FloatArray states, long third, long last, int j) {
        int above = (DEPTH - 1 - j) * TileThread.SIZE;
        states.set((int) (third - (above + 2 * TileThread.LANES)), cells[j * OWNED]);
        states.set((int) (third - (above + TileThread.LANES)), cells[j * OWNED + 1]);
        states.set((int) (third - above), cells[j * OWNED + 2]);
        states.set((int) (last - above), cells[j * OWNED + 3]);
    }
}
