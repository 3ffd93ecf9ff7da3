package io.github.treewy.lab.internal.compare;

import io.github.treewy.core.CommitStrategy;
import java.util.List;

/**
 * One layer's round for one sequence: last round's commit and this round's verification.
 *
 * @param nodes root included
 * @param error of the outputs and the committed state against the fp64 recurrence, over the largest value
 * @param kernels the name of each launch's kernel
 * @param stateBytes of one state
 * @param leastBytes what this commit strategy must read and write, each byte once
 * @param times none without a GPU
 */
public record MeasuredRound(
        CommitStrategy commit,
        int valueHeads,
        int nodes,
        Origin origin,
        double error,
        int launches,
        List<String> kernels,
        Traffic loads,
        Traffic stores,
        long stateBytes,
        long stateBytesRead,
        long stateBytesWritten,
        long leastBytes,
        List<Time> times) {

    /**
     * Microseconds a layer on a GPU.
     *
     * @param launcher {@code cuda} for the launcher that both sides share, or {@code tornadovm} for the product's back end
     */
    public record Time(String launcher, boolean cudaGraphs, double medianMicros, double leastMicros) {}

    /** Loads and stores together. */
    public Traffic traffic() {
        return loads.plus(stores);
    }

    boolean sameJob(MeasuredRound other) {
        return commit == other.commit && valueHeads == other.valueHeads && nodes == other.nodes;
    }

    public MeasuredRound timed(List<Time> measured) {
        return new MeasuredRound(
                commit,
                valueHeads,
                nodes,
                origin,
                error,
                launches,
                kernels,
                loads,
                stores,
                stateBytes,
                stateBytesRead,
                stateBytesWritten,
                leastBytes,
                measured);
    }
}
