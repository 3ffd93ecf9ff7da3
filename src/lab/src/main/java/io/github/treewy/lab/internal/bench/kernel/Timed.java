package io.github.treewy.lab.internal.bench.kernel;

/** Something that the benchmark times. */
interface Timed extends AutoCloseable {
    /** Runs a whole number of rounds, and returns how many. */
    int sample();

    @Override
    void close();
}
