package io.github.treewy.lab.internal.bench;

import io.github.treewy.lab.internal.bench.kernel.KernelBenchCommand;
import io.github.treewy.lab.internal.bench.model.ModelBenchCommand;
import io.github.treewy.lab.internal.bench.ranks.RanksBenchCommand;
import io.github.treewy.lab.internal.bench.serve.ServeBenchCommand;
import picocli.CommandLine.Command;

/** {@code treewy bench}. */
@Command(
        name = "bench",
        description = "Measure the kernels, a whole model, serving, or tensor parallelism.",
        subcommands = {
            KernelBenchCommand.class,
            ModelBenchCommand.class,
            ServeBenchCommand.class,
            RanksBenchCommand.class
        },
        footer = {"  treewy bench kernel", "  treewy bench model", "  treewy bench serve"})
public final class BenchCommand {}
