package io.github.treewy.tornado.internal.kernels;

import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;
import uk.ac.manchester.tornado.api.types.arrays.ShortArray;

/** One thread's rows of one state column, in registers. Neighbouring threads hold neighbouring columns. */
final class StateSlice {
    private StateSlice() {}

    /** Reads the rows of an item; zeros past the state's edge, or everywhere if {@code wanted} is 0. */
    static void load(
            DeltaThread worker,
            IntArray params,
            FloatArray states,
            ShortArray halfStates,
            int narrow,
            float[] state,
            int item,
            int wanted) {
        int rows = rows(worker, wanted);
        int at = at(worker, params, item);
        for (int j = 0; j < worker.depth; j++) {
            state[j] = j < rows ? Halves.load(states, halfStates, narrow, at + j * worker.dv) : 0;
        }
    }

    /** Writes the rows to an item, unless {@code wanted} is 0. */
    static void store(
            DeltaThread worker,
            IntArray params,
            FloatArray states,
            ShortArray halfStates,
            int narrow,
            float[] state,
            int item,
            int wanted) {
        int rows = rows(worker, wanted);
        int at = at(worker, params, item);
        for (int j = 0; j < worker.depth; j++) {
            if (j < rows) {
                Halves.store(states, halfStates, narrow, at + j * worker.dv, state[j]);
            }
        }
    }

    private static int rows(DeltaThread worker, int wanted) {
        return Math.min(wanted, worker.dv - worker.column) > 0 ? worker.dk - worker.slice * worker.depth : 0;
    }

    private static int at(DeltaThread worker, IntArray params, int item) {
        int inItem = (worker.head * worker.dk + worker.slice * worker.depth) * worker.dv + worker.column;
        return item * params.get(DeltaThread.STATE_STRIDE) + params.get(DeltaThread.STATE_OFFSET) + inItem;
    }
}
