/**
 * The kernels as CUDA: generated from Java or written by hand, assembled by NVIDIA's compilers, and run on the host or
 * on a GPU. The C++ side is in the module's {@code cuda} folder.
 */
package io.github.treewy.lab.internal.cuda;
