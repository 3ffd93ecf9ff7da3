package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/**
 * A thread's share of the node that its team stands for, in registers. Loading it waits for nothing, so that the loads of
 * several things are on their way together.
 */
final class TileNode {
    final float[] key = new float[TileThread.KEY_SHARE];
    final float[] query = new float[TileThread.KEY_SHARE];
    /** {@code v}, or for a logged node its u. The solve turns the one into the other. */
    final float[] value = new float[TileThread.OWNED];

    private final float[] gates = new float[2];
    private final int[] links = new int[2];

    float gate() {
        return gates[0];
    }

    float beta() {
        return gates[1];
    }

    int parent() {
        return links[0];
    }

    int store() {
        return links[1];
    }

    /** The thread's share of the product of two keys. */
    static float product(float[] a, float[] b) {
        float sum = 0;
        for (int j = 0; j < TileThread.KEY_SHARE; j++) {
            sum += a[j] * b[j];
        }
        return sum;
    }

    /** The team's node of the tile that starts at {@code first}, if it has one. */
    void load(
            TileThread at,
            IntArray params,
            IntArray metadata,
            FloatArray q,
            FloatArray k,
            FloatArray v,
            FloatArray g,
            FloatArray beta,
            int first) {
        // The last tile's numbers would otherwise keep their registers.
        for (int j = 0; j < TileThread.KEY_SHARE; j++) {
            key[j] = 0;
            query[j] = 0;
        }
        int node = first + at.team;
        if (node < at.worker.nodes) {
            int fields = KernelParams.rowAt(params, at.worker.firstRow + node);
            links[0] = metadata.get(fields + BatchMetadata.PARENT);
            links[1] = metadata.get(fields + BatchMetadata.STORE);
            gates[0] = g.get(at.worker.gateAt(node));
            gates[1] = beta.get(at.worker.gateAt(node));
            at.readKey(k, at.worker.keyAt(node), key);
            at.readKey(q, at.worker.keyAt(node), query);
            at.readValues(v, at.valuesAt(node), value);
        }
    }

    /** The team's pending node from {@code first} on, if it has one. */
    void loadPending(TileThread at, IntArray params, IntArray metadata, FloatArray nodeLog, int first) {
        DeltaThread worker = at.worker;
        if (first + at.team < worker.pending) {
            int list = KernelParams.sequence(metadata, worker.sequence, BatchMetadata.PENDING_AT);
            int item = DeltaThread.logged(params, metadata.get(list + first + at.team));
            gates[0] = nodeLog.get(item + worker.loggedGate());
            at.readKey(nodeLog, item + worker.keyHead * TileThread.SIZE, key);
            at.readValues(nodeLog, item + worker.loggedValues(), value);
        }
    }

    /** Takes the g and u of a solved node. */
    void copy(TileNode solved) {
        gates[0] = solved.gate();
        for (int c = 0; c < TileThread.OWNED; c++) {
            value[c] = solved.value[c];
        }
    }

    /** Logs its k and g, if it has a place. The blocks of a key head's first value head take turns with the keys. */
    void logKey(TileThread at, IntArray params, FloatArray nodeLog) {
        DeltaThread worker = at.worker;
        if (store() >= 0) {
            int item = DeltaThread.logged(params, store());
            if (worker.block + at.lane == 0) {
                nodeLog.set(item + worker.loggedGate(), gate());
            }
            int blocks = TileThread.SIZE / TileThread.COLUMNS;
            int member = worker.head - worker.keyHead * params.get(DeltaThread.HEAD_RUN);
            if (member * blocks + worker.block == at.team % blocks) {
                at.writeKey(nodeLog, item + worker.keyHead * TileThread.SIZE, key);
            }
        }
    }

    /** Logs a solved node's u, and writes it out if the caller or a later tile wants it. */
    void save(TileThread at, IntArray params, FloatArray u, FloatArray nodeLog, int first) {
        DeltaThread worker = at.worker;
        int later = (worker.nodes - first - TileThread.TILE) * (1 - worker.flag(BatchMetadata.PREFILL));
        if (Math.max(later, 1 - params.get(DeltaThread.SPILL_FROM)) > 0) {
            at.writeValues(u, at.valuesAt(first + at.team), value);
        }
        if (store() >= 0) {
            at.writeValues(nodeLog, DeltaThread.logged(params, store()) + worker.loggedValues(), value);
        }
    }
}
