package io.github.treewy.tests.engine;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.tests.cuda.TestDriver;
import java.util.List;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.extension.ExtendWith;

/** The model and fault suites on the test driver, with CUDA graphs on and off. */
@Tag("long")
@ExtendWith(TestDriver.class)
class CudaLongSuitesTest {
    @Nested
    class ModelsWithGraphs extends CudaModelTest {
        @Override
        List<String> checkpoints() {
            return List.of("moe", "next");
        }
    }

    @Nested
    class ModelsWithoutGraphs extends ModelSuite {
        @Override
        BackendOptions backend() {
            return TestDriver.cuda(false);
        }

        @Override
        List<String> checkpoints() {
            return List.of("dense", "moe");
        }
    }

    @Nested
    class BlockDrafter extends BlockDrafterSuite {
        @Override
        BackendOptions backend() {
            return TestDriver.cuda(true);
        }
    }

    @Nested
    class FaultsWithGraphs extends FaultSuite {
        @Override
        BackendOptions backend() {
            return TestDriver.cuda(true);
        }
    }

    @Nested
    class FaultsWithoutGraphs extends FaultSuite {
        @Override
        BackendOptions backend() {
            return TestDriver.cuda(false);
        }
    }
}
