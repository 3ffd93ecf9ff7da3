package io.github.treewy.tests.conformance;

import io.github.treewy.core.Activations;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.lab.internal.compare.Origin;
import java.util.stream.Stream;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.params.provider.Arguments;

/** The products of the TornadoVM back end for all types of weight, each of which takes seconds to compile. */
@Tag("long")
class EveryWeightTypeTest {
    @TestInstance(TestInstance.Lifecycle.PER_CLASS)
    abstract static class Suite implements WeightContract, ProductContract {
        @Override
        public Stream<WeightType> weightTypes() {
            return Stream.of(WeightType.values());
        }

        @Override
        public Stream<Arguments> roundings() {
            return Stream.of(WeightType.Q8_0, WeightType.Q2_K, WeightType.IQ4_XS)
                    .map(type -> Arguments.of(type, Activations.INT8));
        }

        /** Several passes of a block over its columns, and more columns than one block prepares. */
        @Override
        public Stream<Arguments> layers() {
            return Stream.of(Arguments.of(WeightType.Q8_0, 1056, 4128), Arguments.of(WeightType.BF16, 4099, 3333));
        }
    }

    @Nested
    class OnTheDevice extends Suite {
        @Override
        public Backends.Choice choice() {
            return TornadoConformanceTest.choose(BackendOptions.named("tornado"));
        }

        @Override
        public Effort effort() {
            return Effort.MODERATE;
        }
    }

    @Nested
    class InTheHarness extends Suite {
        @Override
        public Backends.Choice choice() {
            return CudaEmulator.of(Origin.JAVA);
        }

        @Override
        public Effort effort() {
            return Effort.BRIEF;
        }

        @Override
        public Stream<Arguments> roundings() {
            return Stream.concat(weightTypes().map(type -> Arguments.of(type, Activations.INT16)), super.roundings());
        }
    }
}
