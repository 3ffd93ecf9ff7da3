package io.github.treewy.tests.conformance;

import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.lab.internal.compare.Origin;
import org.junit.jupiter.api.Tag;

/** The hand-written kernels, in the same harness and on the same inputs as the generated ones. */
@Tag("long")
class HandCudaConformanceTest extends DeltaSuite {
    @Override
    public Backends.Choice choice() {
        return CudaEmulator.of(Origin.HAND);
    }

    @Override
    public Effort effort() {
        return Effort.BRIEF;
    }
}
