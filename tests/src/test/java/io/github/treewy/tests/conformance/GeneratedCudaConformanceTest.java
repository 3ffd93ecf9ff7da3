package io.github.treewy.tests.conformance;

import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.lab.internal.compare.Origin;

/** The CUDA that TornadoVM generates, run on the host under AddressSanitizer and ThreadSanitizer. */
class GeneratedCudaConformanceTest extends ConformanceSuite {
    @Override
    public Backends.Choice choice() {
        return CudaEmulator.of(Origin.JAVA);
    }

    @Override
    public Effort effort() {
        return Effort.BRIEF;
    }
}
