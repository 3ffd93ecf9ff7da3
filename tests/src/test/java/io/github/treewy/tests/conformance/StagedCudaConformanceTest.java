package io.github.treewy.tests.conformance;

import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.lab.internal.compare.Origin;
import java.util.List;
import org.junit.jupiter.api.Tag;

/** The generated CUDA of the four named stages, in the host harness. */
@Tag("long")
class StagedCudaConformanceTest extends DeltaSuite {
    @Override
    public Backends.Choice choice() {
        return CudaEmulator.of(Origin.JAVA_STAGED);
    }

    @Override
    public Effort effort() {
        return Effort.BRIEF;
    }

    /** Snapshots have no stages, and replay differs from reconstruct only in its flags. */
    @Override
    public List<CommitStrategy> strategies() {
        return List.of(CommitStrategy.RECONSTRUCT);
    }
}
