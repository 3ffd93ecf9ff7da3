package io.github.treewy.lab.internal.bench.kernel;

import io.github.treewy.core.StateType;
import org.jspecify.annotations.Nullable;

/**
 * One row of {@code bench kernel}; the components are its JSON fields. Times are for one round of one sequence, so a
 * batch takes {@code batch} times as long.
 *
 * @param floorMillis the larger of the next two, which are absent on a GPU because they measure the host
 * @param allocatedBytes on the Java heap, by a round of the whole batch
 * @param memoryBytes held by the whole batch
 * @param error against fp64, relative to the largest value
 */
record Timing(
        int nodes,
        String commit,
        String backend,
        double millis,
        int batch,
        int layers,
        StateType stateDtype,
        String device,
        int threads,
        int repeats,
        @Nullable Double floorMillis,
        @Nullable Double streamMillis,
        @Nullable Double flopMillis,
        long allocatedBytes,
        long memoryBytes,
        double error) {}
