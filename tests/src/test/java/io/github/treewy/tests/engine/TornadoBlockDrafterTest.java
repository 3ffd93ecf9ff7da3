package io.github.treewy.tests.engine;

import io.github.treewy.core.BackendOptions;
import org.junit.jupiter.api.Tag;

@Tag("long")
class TornadoBlockDrafterTest extends BlockDrafterSuite {
    @Override
    BackendOptions backend() {
        return TornadoModelTest.tornado();
    }
}
