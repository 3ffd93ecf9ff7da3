package io.github.treewy.lab.internal.cuda;

import java.nio.file.Path;

/** The first NVIDIA GPU, through the launcher in {@code gpu.cpp}. It loads the PTX that the report describes. */
final class Gpu implements CudaDevice {
    private final Scratch scratch;
    private final Nvcc nvcc;
    private final Path launcher;

    /** Compiles and links the launcher, which needs no GPU. */
    Gpu(Tools tools, Scratch scratch, Harness harness, Nvcc nvcc) {
        this.scratch = scratch;
        this.nvcc = nvcc;
        launcher = scratch.fresh("gpu");
        Path commands = harness.object("commands");
        Tools.run(tools.nvcc(), "-std=c++17", "-O2", scratch.harness("gpu.cpp"), commands, "-o", launcher);
    }

    @Override
    public ChildProcess start() {
        return new ChildProcess(scratch, launcher);
    }

    @Override
    public void prepare(CudaKernel kernel) {
        nvcc.start(kernel);
    }

    @Override
    public Path module(CudaKernel kernel) {
        return nvcc.ptx(kernel);
    }
}
