package io.github.treewy.internal.draft;

/** Corrects a drafter's confidence by the acceptance seen so far, in bins of like candidates. */
final class Calibration {
    /** Four kinds for a network (at the root or deeper; greedy or sampled), and one for each band of lookup. */
    private static final int KINDS = 8;

    private static final double[] EDGES = {0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9};
    private static final double PRIOR_WEIGHT = 5;
    private static final double MEMORY = 0.998;

    private final double[] expected = new double[2 * KINDS * (EDGES.length + 1)];
    private final double[] accepted = new double[expected.length];

    static int networkKind(boolean atRoot, boolean greedy) {
        return (atRoot ? 0 : 1) + (greedy ? 0 : 2);
    }

    static int lookupKind(int matched) {
        return 4 + LookupTrust.band(matched);
    }

    /** A favourite is right more often than a runner-up of the same confidence, so they are kept apart. */
    static int bin(int kind, boolean favourite, double confidence) {
        int step = 0;
        while (step < EDGES.length && confidence >= EDGES[step]) {
            step++;
        }
        return (2 * kind + (favourite ? 0 : 1)) * (EDGES.length + 1) + step;
    }

    /** Below 1, so that a child is always worth less than its parent. */
    double corrected(int bin, double confidence) {
        return Math.min(0.99, confidence * (accepted[bin] + PRIOR_WEIGHT) / (expected[bin] + PRIOR_WEIGHT));
    }

    /** Keeps a share of what was seen. A drafter that has rested was judged on other text. */
    void fade(double share) {
        for (int bin = 0; bin < expected.length; bin++) {
            expected[bin] *= share;
            accepted[bin] *= share;
        }
    }

    /** Notes the token that really followed a node. Candidates that were left out of the draft count too. */
    void observe(Node node, int actual) {
        for (Node child : node.children) {
            expected[child.bin] = MEMORY * expected[child.bin] + child.confidence;
            accepted[child.bin] = MEMORY * accepted[child.bin] + (child.token == actual ? 1 : 0);
        }
    }
}
