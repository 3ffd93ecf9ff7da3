package io.github.treewy.tests.conformance;

import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.Rule;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.rig.DeltaSetup;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.state.Speculation;
import io.github.treewy.lab.internal.compare.Origin;
import org.junit.jupiter.api.Test;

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

    @Test
    void theKernelForHeadsOf128CrossesTilesAndWritesUWhereItIsWanted() {
        headsOf128FollowTheRecurrenceAcrossTiles(DeltaSetup.general(
                new DeltaShape(1, 1, 128, 128),
                Rule.GATED_DELTA,
                StateType.F32,
                new Speculation(CommitStrategy.RECONSTRUCT, 32, 32),
                1,
                2));
    }
}
