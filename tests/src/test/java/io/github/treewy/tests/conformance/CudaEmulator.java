package io.github.treewy.tests.conformance;

import static org.junit.jupiter.api.Assumptions.abort;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.lab.internal.compare.CudaLab;
import io.github.treewy.lab.internal.compare.Origin;

/** The host harness, shared by the suites that run on it so that each kernel is compiled once. */
final class CudaEmulator {
    /** It cleans up when the JVM ends. */
    private static CudaLab lab;

    private CudaEmulator() {}

    /** Skips the test where a tool is missing. */
    static synchronized Backends.Choice of(Origin origin) {
        try {
            lab = lab == null ? CudaLab.open() : lab;
            return lab.emulator(origin);
        } catch (BadInputException missing) {
            return abort(missing.getMessage());
        }
    }
}
