package io.github.treewy.lab.internal.bench.kernel;

import io.github.treewy.core.StateType;

/** An implementation of the work, whose answer is checked before it is timed. */
interface Contender extends Timed {
    String backend();

    String device();

    String commit();

    StateType stateType();

    long bytes();

    /** Runs from the initial state, and returns the largest relative error of o and the state against fp64. */
    double error();

    /** Returns the {@link #error()}, or throws if it is more than rounding explains. */
    default double check() {
        double error = error();
        if (!(error <= (stateType() == StateType.BF16 ? 2e-2 : 2e-6))) {
            throw new IllegalStateException(commit() + " on " + device() + " differs from fp64 by " + error);
        }
        return error;
    }
}
