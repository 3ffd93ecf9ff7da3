package io.github.treewy.tests.conformance;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.internal.cpu.CpuKernels;
import io.github.treewy.core.internal.cpu.vector.panama.Simd;
import io.github.treewy.core.internal.spi.Backends;
import java.util.Objects;
import jdk.incubator.vector.FloatVector;
import org.junit.jupiter.api.Test;

/**
 * The CPU back end. The build runs this again with AVX2 forced, and on the Vector API with {@code treewy.vectorBits} at
 * 128, 256 and 512. The JDK runs vectors wider than the processor's as plain Java, which is slow and gives the same
 * lanes.
 */
class CpuConformanceTest extends ConformanceSuite {
    private static final int NATIVE_BITS = FloatVector.SPECIES_PREFERRED.vectorBitSize();
    private static final Integer FORCED_BITS = Integer.getInteger("treewy.vectorBits");

    private static final String FORCED_SET = System.getProperty(CpuKernels.PROPERTY);

    @Override
    public Backends.Choice choice() {
        assumeTrue(
                FORCED_SET == null
                        || FORCED_SET.equals("vector-api")
                        || System.getProperty("os.arch").equals("amd64"),
                "needs x86-64");
        return Backends.choose(BackendOptions.named("cpu").withThreads(2));
    }

    @Override
    public Effort effort() {
        return Simd.FLOATS.vectorBitSize() > NATIVE_BITS ? Effort.BRIEF : Effort.THOROUGH;
    }

    @Override
    public boolean addressesHugePools() {
        return true;
    }

    @Test
    void theKernelsUseTheWidthThatThisRunIsFor() {
        assertThat(choice().device().backend()).isEqualTo("cpu");
        assertThat(CpuKernels.name()).isEqualTo(Objects.requireNonNullElse(FORCED_SET, CpuKernels.name()));
        assertThat(Simd.FLOATS.vectorBitSize()).isEqualTo(Objects.requireNonNullElse(FORCED_BITS, NATIVE_BITS));
    }
}
