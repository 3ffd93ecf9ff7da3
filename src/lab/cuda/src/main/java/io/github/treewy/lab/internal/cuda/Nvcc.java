package io.github.treewy.lab.internal.cuda;

import io.github.treewy.lab.internal.compare.CompiledKernel;
import io.github.treewy.lab.internal.compare.CompiledKernel.Assembly;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;

/**
 * CUDA to PTX with nvcc, and PTX to machine code with ptxas. Both sides get the default optimisation and no fast math,
 * which is how TornadoVM calls NVRTC.
 */
final class Nvcc {
    private final Tools tools;
    private final Scratch scratch;
    private final ParallelJobs<CudaKernel, Output> outputs = ParallelJobs.ofCompiler(this::build);

    private record Output(Path ptx, CompiledKernel facts) {}

    Nvcc(Tools tools, Scratch scratch) {
        this.tools = tools;
        this.scratch = scratch;
    }

    void start(CudaKernel kernel) {
        outputs.start(kernel);
    }

    Path ptx(CudaKernel kernel) {
        return outputs.get(kernel).ptx();
    }

    CompiledKernel assemble(CudaKernel kernel) {
        return outputs.get(kernel).facts();
    }

    private Output build(CudaKernel kernel) {
        Path ptx = scratch.fresh(kernel.name() + ".ptx");
        Path source = scratch.write(kernel.name() + ".cu", kernel.source());
        Tools.run(tools.nvcc(), "-std=c++17", "-w", "-arch=compute_80", "-ptx", source, "-o", ptx);
        List<Assembly> assemblies = CompiledKernel.ARCHITECTURES.stream()
                .map(architecture -> assemble(ptx, architecture, kernel.threads()))
                .toList();
        return new Output(
                ptx,
                new CompiledKernel(kernel.name(), kernel.threads(), assemblies, InstructionMix.of(Scratch.read(ptx))));
    }

    private Assembly assemble(Path ptx, String architecture, int threads) {
        Path cubin = scratch.fresh(architecture + ".cubin");
        String report =
                Tools.run(tools.nvcc(), "-arch=" + architecture, "-cubin", "--resource-usage", ptx, "-o", cubin);
        if (!report.contains(" registers") || !report.contains(" bytes spill ")) {
            throw new IllegalStateException("cannot read what ptxas reports: " + report);
        }
        int registers = sum(report, "registers");
        int shared = sum(report, "bytes smem");
        return new Assembly(
                architecture,
                registers,
                shared,
                sum(report, "bytes spill"),
                sum(report, "bytes stack frame"),
                Occupancy.of(architecture, threads, registers, shared));
    }

    private static int sum(String report, String unit) {
        return Pattern.compile("(\\d+) " + unit)
                .matcher(report)
                .results()
                .mapToInt(match -> Integer.parseInt(match.group(1)))
                .sum();
    }
}
