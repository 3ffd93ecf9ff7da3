package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/**
 * What a thread of {@link TiledDelta} works on. A block takes {@link #COLUMNS} state columns (x) of one value head (y) of
 * one sequence (z), with {@link #TILE} teams of {@link #LANES} threads.
 *
 * <p>A team has two roles. It keeps {@link #DEPTH} consecutive rows of those columns in registers. And as nodes pass a
 * tile at a time, team t stands for node t. In both, a thread has {@link #OWNED} of the columns, so that each number that
 * it reads from local memory serves that many products.
 */
public final class TileThread {
    public static final int TILE = 16;
    static final int LANES = 8;
    static final int OWNED = 4;
    static final int DEPTH = 8;
    public static final int THREADS = TILE * LANES;
    public static final int COLUMNS = LANES * OWNED;
    /** Both dk and dv. */
    public static final int SIZE = TILE * DEPTH;
    /** The dimensions of a key that a thread moves. */
    static final int KEY_SHARE = SIZE / LANES;

    /** Floats in the header of a TornadoVM array. A row turned by as many is read in whole sectors of 32 bytes. */
    private static final int TURN = 4;

    final DeltaThread worker;
    final int index;
    final int team;
    final int lane;

    TileThread(KernelContext context, IntArray params, IntArray metadata) {
        worker = new DeltaThread(context, params, metadata, DEPTH, TILE, LANES, TILE);
        index = context.localIdx;
        team = index >> 3;
        lane = index & (LANES - 1);
    }

    /** Its column c of the state. Only the last can pass the end of a turned row. */
    int column(int c) {
        return (worker.block * COLUMNS + lane + TURN + c * LANES) & ~((c + 1) / OWNED * SIZE);
    }

    /** Its dimension j of a key, likewise. */
    int dimension(int j) {
        return (lane + TURN + j * LANES) & ~((j + 1) / KEY_SHARE * SIZE);
    }

    int parent(IntArray params, IntArray metadata, int node) {
        return KernelParams.row(params, metadata, worker.firstRow + node, BatchMetadata.PARENT);
    }

    /** Where a node's head starts in v, u and o. */
    int valuesAt(int node) {
        return worker.gateAt(node) * SIZE;
    }

    /**
     * Reads one sector of the first tile's q or k, and the blocks of a head cover them all. That brings them into the L2
     * cache behind the state's loads, where otherwise every block of a key head would wait for the same misses.
     */
    float touch(FloatArray q, FloatArray k) {
        int node = Math.max(Math.min(team, worker.nodes - 1), 0);
        int at = worker.keyAt(node) + ((worker.block & 1) * LANES + lane) * LANES;
        return worker.block < 2 ? k.get(at) : q.get(at);
    }

    /** Its dimensions of the key that starts at {@code at}. */
    void readKey(FloatArray array, int at, float[] into) {
        long last = Index.anchor(at + dimension(KEY_SHARE - 2));
        readFive(array, last, into, 0);
        readFive(array, last, into, 5);
        readFive(array, last, into, 10);
        into[KEY_SHARE - 1] = array.get(at + dimension(KEY_SHARE - 1));
    }

    void writeKey(FloatArray array, int at, float[] key) {
        for (int j = 0; j < KEY_SHARE; j++) {
            array.set(at + dimension(j), key[j]);
        }
    }

    /** Its columns of the row that starts at {@code at}. */
    void readValues(FloatArray array, int at, float[] into) {
        for (int c = 0; c < OWNED; c++) {
            into[c] = array.get(at + column(c));
        }
    }

    void writeValues(FloatArray array, int at, float[] values) {
        for (int c = 0; c < OWNED; c++) {
            array.set(at + column(c), values[c]);
        }
    }

    private static void readFive(FloatArray array, long last, float[] into, int j) {
        int before = (KEY_SHARE - 2 - j) * LANES;
        into[j] = array.get((int) (last - before));
        into[j + 1] = array.get((int) (last - (before - LANES)));
        into[j + 2] = array.get((int) (last - (before - 2 * LANES)));
        into[j + 3] = array.get((int) (last - (before - 3 * LANES)));
        into[j + 4] = array.get((int) (last - (before - 4 * LANES)));
    }
}
