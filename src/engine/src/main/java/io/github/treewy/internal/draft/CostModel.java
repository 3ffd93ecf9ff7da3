package io.github.treewy.internal.draft;

import java.util.Arrays;

/**
 * Measured costs, in units of a one-row step of the target.
 *
 * <p>Absolute times drift with the JIT, the context and the machine's load. So a Kalman filter tracks the logarithm of
 * the unit, which wanders, together with the curve over rows, which relaxes towards its prior so that a size which was
 * slow once is tried again.
 */
final class CostModel {
    /** The curve is a slope of log cost against log rows between each of these and the next. */
    private static final int[] KNOTS = {1, 2, 4, 6, 8, 12, 16, 24, 32, 64, 128, 1024};

    /** Entry 0 of the state is the unit, and entry i the slope that ends at knot i. */
    private static final int SIZE = KNOTS.length;

    // Variances, of logarithms.
    private static final double NOISE = 0.08 * 0.08;
    private static final double DRIFT = 0.03 * 0.03;
    private static final double SLOPE_VARIANCE = 0.3 * 0.3;
    private static final double UNKNOWN = 100;

    private static final double NEIGHBOUR_CORRELATION = 0.6;
    private static final double RELAXATION = 0.001;
    /** A surprise counts for at most this many standard deviations: a stall says nothing of the curve. */
    private static final double CLIP = 1.5;

    private static final double DRAFT_RATE = 0.2;
    private static final double DRAFT_CLIP = 0.4;

    private final double[] prior = new double[SIZE];
    private final double[][] priorCovariance = new double[SIZE][SIZE];
    private final double[] state;
    private final double[][] covariance = new double[SIZE][];
    private final double[] costs;
    private double logDraftShare;
    private int lastSequences;
    private int lastRows;
    private long seenRows;
    /** The last of a run of steps of one size, which the filter has not taken in; or 0. */
    private long unreadNanos;

    CostModel(CostPrior guess, int maxRows) {
        for (int i = 1; i < SIZE; i++) {
            prior[i] = Math.log(guess.step(KNOTS[i]) / guess.step(KNOTS[i - 1])) / span(KNOTS[i], i);
            for (int j = 1; j < SIZE; j++) {
                priorCovariance[i][j] = SLOPE_VARIANCE * Math.pow(NEIGHBOUR_CORRELATION, Math.abs(i - j));
            }
        }
        for (int i = 0; i < SIZE; i++) {
            covariance[i] = priorCovariance[i].clone();
        }
        state = prior.clone();
        costs = new double[maxRows + 1];
        logDraftShare = Math.log(guess.draftShare());
    }

    /** A step of the target. Past the most rows of a step, trees wait for the next one, so the cost is in proportion. */
    double step(int rows) {
        int most = costs.length - 1;
        if (rows > most) {
            return step(most) * rows / most;
        }
        if (costs[rows] == 0) {
            double logCost = 0;
            for (int i = 1; i < SIZE; i++) {
                logCost += Math.max(0, state[i]) * span(rows, i);
            }
            costs[rows] = Math.exp(logCost);
        }
        return costs[rows];
    }

    /** One level of the network, with the host's work on it. */
    double level(int rows) {
        return Math.exp(logDraftShare) * step(rows);
    }

    void measuredStep(int sequences, int rows, long nanos) {
        if (rows < Long.SIZE && (seenRows >>> rows & 1) == 0) {
            seenRows |= 1L << rows; // The first step of a size assembles or compiles kernels, and touches new memory.
            return;
        }
        if (sequences != lastSequences) {
            restartUnit(rows, nanos);
        } else if (rows == sequences && rows == lastRows) {
            unreadNanos =
                    nanos; // Plain steps say nothing of the curve, and on a small model the filter would slow them.
        } else {
            catchUp();
            update(rows, nanos);
        }
        lastSequences = sequences;
        lastRows = rows;
    }

    void measuredLevel(int rows, long nanos) {
        catchUp();
        if (lastSequences > 0) {
            double share = Math.log(Math.max(1, nanos) / step(rows)) - state[0];
            logDraftShare += DRAFT_RATE * Math.clamp(share - logDraftShare, -DRAFT_CLIP, DRAFT_CLIP);
        }
    }

    private void catchUp() {
        if (unreadNanos > 0) {
            restartUnit(lastRows, unreadNanos);
        }
    }

    private void restartUnit(int rows, long nanos) {
        for (int i = 0; i < SIZE; i++) {
            covariance[0][i] = 0;
            covariance[i][0] = 0;
        }
        covariance[0][0] = UNKNOWN;
        state[0] = Math.log(Math.max(1, nanos) / step(rows));
        unreadNanos = 0;
        update(rows, nanos);
    }

    private void update(int rows, long nanos) {
        covariance[0][0] += DRIFT;
        double[] weights = new double[SIZE];
        weights[0] = 1;
        for (int i = 1; i < SIZE; i++) {
            weights[i] = span(rows, i);
            state[i] += RELAXATION * (prior[i] - state[i]);
            for (int j = 0; j < SIZE; j++) {
                covariance[i][j] += (j == 0 ? 1 : 2) * RELAXATION * (priorCovariance[i][j] - covariance[i][j]);
            }
            covariance[0][i] = covariance[i][0];
        }
        double[] gain = new double[SIZE];
        for (int i = 0; i < SIZE; i++) {
            gain[i] = dot(covariance[i], weights);
        }
        double variance = dot(gain, weights) + NOISE;
        double error = Math.log((double) Math.max(1, nanos)) - dot(state, weights);
        double clipped = Math.clamp(error, -CLIP * Math.sqrt(variance), CLIP * Math.sqrt(variance));
        for (int i = 0; i < SIZE; i++) {
            state[i] += gain[i] / variance * clipped;
            for (int j = 0; j < SIZE; j++) {
                covariance[i][j] -= gain[i] * gain[j] / variance;
            }
        }
        // What the clip left out may be a jump of the unit, which the next step will confirm or not.
        covariance[0][0] += (error - clipped) * (error - clipped);
        Arrays.fill(costs, 0);
    }

    private static double dot(double[] a, double[] b) {
        double sum = 0;
        for (int i = 0; i < SIZE; i++) {
            sum += a[i] * b[i];
        }
        return sum;
    }

    /** How much of the stretch up to a knot lies below so many rows, as a logarithm. */
    private static double span(int rows, int knot) {
        return rows <= KNOTS[knot - 1] ? 0 : Math.log((double) Math.min(rows, KNOTS[knot]) / KNOTS[knot - 1]);
    }
}
