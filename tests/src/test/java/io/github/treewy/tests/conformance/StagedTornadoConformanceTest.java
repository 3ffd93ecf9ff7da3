package io.github.treewy.tests.conformance;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.internal.spi.Backends;
import java.util.List;
import org.junit.jupiter.api.Tag;

/** TornadoVM's four named stages, launched one by one. */
@Tag("long")
class StagedTornadoConformanceTest extends DeltaSuite {
    @Override
    public Backends.Choice choice() {
        return TornadoConformanceTest.choose(BackendOptions.named("tornado").withStagedKernels(true));
    }

    /** The fused kernels, which are made of the same pieces, get the longer run. */
    @Override
    public Effort effort() {
        return Effort.BRIEF;
    }

    /** Snapshots have no stages. */
    @Override
    public List<CommitStrategy> strategies() {
        return List.of(CommitStrategy.RECONSTRUCT, CommitStrategy.REPLAY);
    }
}
