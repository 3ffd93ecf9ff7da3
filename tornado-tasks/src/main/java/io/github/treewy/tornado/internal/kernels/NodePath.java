package io.github.treewy.tornado.internal.kernels;

import io.github.treewy.core.internal.spi.BatchMetadata;
import uk.ac.manchester.tornado.api.math.TornadoMath;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;

/** A team's walk from its node to the root, and the node's row of the triangular system. Only ancestors cost anything. */
final class NodePath {
    private static final int OWNED = TileThread.OWNED;

    /** What the state and the solved ancestors give along k, and along q. */
    private final float[] known = new float[OWNED];

    private final float[] output = new float[OWNED];
    /** The sum of g along the path so far: no ratio that could be 0 / 0, and no difference of long sums. */
    private final float[] logDecay = {0};
    /** Where the walk stands, and how many ancestors it has met within the node's own tile. */
    private final int[] walk = new int[2];
    /** Those ancestors, four bits each, the oldest lowest. */
    private final long[] waiting = {0};

    /** A team past the tree's end has no path. */
    NodePath(TileThread at, int first) {
        walk[0] = first + at.team < at.worker.nodes ? first + at.team : BatchMetadata.NONE;
        walk[1] = 0;
        for (int c = 0; c < OWNED; c++) {
            known[c] = 0;
            output[c] = 0;
        }
    }

    int node() {
        return walk[0];
    }

    /** The node's depth within its tile. */
    int level() {
        return walk[1];
    }

    float decay() {
        return TornadoMath.exp(logDecay[0]);
    }

    /** The oldest ancestor within the tile that it has not yet given, counted from the tile's start. */
    int nextAncestor() {
        int oldest = (int) waiting[0] & (TileThread.TILE - 1);
        waiting[0] >>= 4;
        return oldest;
    }

    /** Moves on to the parent, and remembers it if it lies in the tile that starts at {@code first}. */
    void climb(float gate, int parent, int first) {
        logDecay[0] += gate;
        walk[0] = parent;
        if (parent >= first) {
            waiting[0] = (waiting[0] << 4) + (parent - first);
            walk[1]++;
        }
    }

    /** Takes in an ancestor's pseudo-values, with its two entries of the mask. */
    void add(float[] pseudoValues, float withKey, float withQuery) {
        for (int c = 0; c < OWNED; c++) {
            known[c] += withKey * pseudoValues[c];
            output[c] += withQuery * pseudoValues[c];
        }
    }

    /** Takes in column c of {@code S^T k} and {@code S^T q}, each times the decay from the root. */
    void addState(int c, float withKey, float withQuery) {
        known[c] += withKey;
        output[c] += withQuery;
    }

    /** Column c of u, once all ancestors are in. */
    float pseudoValue(TileNode node, float corrected, int c) {
        return node.beta() * (node.value[c] - corrected * known[c]);
    }

    /** Turns the node's v into u, and writes its output. {@code own} is {@code q_t . k_t}. */
    void finish(TileThread at, TileNode node, float corrected, float own, FloatArray o, int first) {
        for (int c = 0; c < OWNED; c++) {
            node.value[c] = pseudoValue(node, corrected, c);
            output[c] += own * node.value[c];
        }
        at.writeValues(o, at.valuesAt(first + at.team), output);
    }
}
