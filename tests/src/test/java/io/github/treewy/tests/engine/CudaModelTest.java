package io.github.treewy.tests.engine;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.tests.cuda.TestDriver;
import java.util.List;
import org.junit.jupiter.api.extension.ExtendWith;

/** Whole models against transformers, through TornadoVM's CUDA runtime on the test driver. */
@ExtendWith(TestDriver.class)
class CudaModelTest extends ModelSuite {
    @Override
    BackendOptions backend() {
        return TestDriver.cuda(true);
    }

    @Override
    List<String> checkpoints() {
        return List.of("dense");
    }
}
