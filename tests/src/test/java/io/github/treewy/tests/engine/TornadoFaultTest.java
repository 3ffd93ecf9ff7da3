package io.github.treewy.tests.engine;

import io.github.treewy.core.BackendOptions;
import org.junit.jupiter.api.Tag;

@Tag("long")
class TornadoFaultTest extends FaultSuite {
    @Override
    BackendOptions backend() {
        return TornadoModelTest.tornado();
    }
}
