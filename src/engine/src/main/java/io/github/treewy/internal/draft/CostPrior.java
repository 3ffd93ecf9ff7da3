package io.github.treewy.internal.draft;

/** What rounds are taken to cost before any has been timed, in plain steps. */
public enum CostPrior {
    /** The weights stream from memory, and the first rows hide behind them. */
    STREAMED(0.03, 0.16, 0.07),
    /** The weights lie in the processor's cache. Each row costs, and drafting costs as much as the model. */
    CACHED(0.3, 0.3, 0.6),
    /** A GPU has arithmetic to spare. */
    ACCELERATOR(0.02, 0.03, 0.1);

    private static final long CACHE_BYTES = 16 << 20;

    private final double firstRows;
    private final double laterRows;
    private final double draftShare;

    CostPrior(double firstRows, double laterRows, double draftShare) {
        this.firstRows = firstRows;
        this.laterRows = laterRows;
        this.draftShare = draftShare;
    }

    public static CostPrior of(boolean gpu, long weightBytes) {
        return gpu ? ACCELERATOR : weightBytes > CACHE_BYTES ? STREAMED : CACHED;
    }

    double step(int rows) {
        return Math.max(1 + firstRows * (rows - 1), laterRows * (rows + 1));
    }

    double draftShare() {
        return draftShare;
    }
}
