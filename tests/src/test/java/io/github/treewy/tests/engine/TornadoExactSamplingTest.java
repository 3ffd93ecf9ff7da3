package io.github.treewy.tests.engine;

import io.github.treewy.Sampling;
import io.github.treewy.core.BackendOptions;
import org.junit.jupiter.api.Tag;

/** The same where the device samples, which it does for rows without penalties. The draft model's test keeps its own. */
@Tag("long")
class TornadoExactSamplingTest extends ExactSamplingTest {
    @Override
    BackendOptions backend() {
        return TornadoModelTest.tornado();
    }

    @Override
    Sampling.Builder filtered() {
        return truncated();
    }
}
