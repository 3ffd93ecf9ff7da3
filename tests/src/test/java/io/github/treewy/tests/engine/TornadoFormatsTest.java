package io.github.treewy.tests.engine;

import io.github.treewy.core.BackendOptions;
import java.util.List;
import org.junit.jupiter.api.Tag;

@Tag("long")
class TornadoFormatsTest extends ModelSuite {

    @Override
    BackendOptions backend() {
        return TornadoModelTest.tornado();
    }

    @Override
    List<String> checkpoints() {
        return CpuFormatsTest.FORMATS;
    }
}
