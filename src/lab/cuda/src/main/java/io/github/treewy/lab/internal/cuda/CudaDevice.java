package io.github.treewy.lab.internal.cuda;

import java.nio.file.Path;

/** Something that runs CUDA kernels, served by a process that speaks the commands of {@code commands.cpp}. */
interface CudaDevice {
    ChildProcess start();

    /** Starts to compile a kernel that will be wanted. */
    void prepare(CudaKernel kernel);

    /** The file from which the process loads the kernel. */
    Path module(CudaKernel kernel);
}
