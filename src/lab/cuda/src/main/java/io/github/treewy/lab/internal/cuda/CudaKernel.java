package io.github.treewy.lab.internal.cuda;

/**
 * A translation unit with one {@code extern "C"} kernel.
 *
 * @param name tells it from other kernels and from its own other variants, and can name a file
 * @param threads in a block
 */
record CudaKernel(String name, String symbol, String source, int threads) {
    CudaKernel withSource(String changed) {
        return new CudaKernel(name, symbol, changed, threads);
    }
}
