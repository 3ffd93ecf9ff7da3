package io.github.treewy.tests.conformance;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.internal.spi.Backends;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** The TornadoVM back end on its preferred device. An SDK that is there and cannot run fails every test. */
class TornadoConformanceTest extends ConformanceSuite {
    static Backends.Choice choose(BackendOptions options) {
        assumeTrue(System.getenv("TORNADOVM_HOME") != null, "there is no TornadoVM SDK: TORNADOVM_HOME is not set");
        return Backends.choose(options);
    }

    @Override
    public Backends.Choice choice() {
        return choose(BackendOptions.named("tornado"));
    }

    @Override
    public Effort effort() {
        return Effort.MODERATE;
    }

    @Override
    @Tag("long")
    @ParameterizedTest
    @MethodSource("strategies")
    public void tenThousandCommitsDoNotDrift(CommitStrategy strategy) {
        super.tenThousandCommitsDoNotDrift(strategy);
    }
}
