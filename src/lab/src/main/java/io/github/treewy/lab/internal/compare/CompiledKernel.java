package io.github.treewy.lab.internal.compare;

import java.util.List;
import java.util.Map;

/**
 * What the compilers make of one kernel.
 *
 * @param name its files are {@code kernels/NAME.cu} and {@code kernels/NAME.ptx}
 * @param threads in a block
 * @param instructions how many of each kind its PTX lists, which is not how many run
 */
public record CompiledKernel(String name, int threads, List<Assembly> assemblies, Map<String, Integer> instructions) {
    public static final List<String> ARCHITECTURES = List.of("sm_80", "sm_90", "sm_100");

    /**
     * What ptxas reports for one architecture.
     *
     * @param registers of a thread
     * @param sharedBytes of a block
     * @param spillBytes stored and loaded
     * @param stackBytes of a thread: spills, and arrays that did not become registers
     * @param occupancy the share of a multiprocessor's warps that can be resident
     */
    public record Assembly(
            String architecture, int registers, int sharedBytes, int spillBytes, int stackBytes, double occupancy) {}

    public Assembly on(String architecture) {
        return assemblies.get(ARCHITECTURES.indexOf(architecture));
    }
}
