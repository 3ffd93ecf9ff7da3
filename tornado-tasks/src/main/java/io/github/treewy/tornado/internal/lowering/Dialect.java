package io.github.treewy.tornado.internal.lowering;

/** What the kernels may use. */
public enum Dialect {
    /** Warp shuffles, {@code dp4a} and conversions of 16-bit floats, which only TornadoVM's CUDA back end has. */
    CUDA,
    /** What every back end has. */
    PORTABLE
}
