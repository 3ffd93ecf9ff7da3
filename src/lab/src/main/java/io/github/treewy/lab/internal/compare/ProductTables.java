package io.github.treewy.lab.internal.compare;

import io.github.treewy.app.internal.report.Figures;
import io.github.treewy.app.internal.report.Table;
import io.github.treewy.lab.internal.compare.CompiledKernel.Assembly;
import io.github.treewy.lab.internal.compare.MeasuredRound.Time;
import java.util.Arrays;
import java.util.stream.Stream;

/** The tables of a comparison's matrix products. */
record ProductTables(Comparison comparison) {
    static final String SUMMARY_KEY = """
            A Q8_0 matrix times a few rows, with their rounding to 16 bits. Registers and shared memory are the most of
            its kernels on %s. Sectors are loaded ones, over the size of the weights in a file: those of the weights and
            of everything, summed over warp requests, and the distinct ones, which DRAM must deliver.""".formatted(ComparisonTables.ARCHITECTURE);

    Table summary() {
        Table table = new Table(
                "matrix",
                "rows",
                "source",
                "error",
                "launches",
                "registers",
                "shared",
                "weight sectors",
                "all sectors",
                "distinct sectors",
                "requests/hand");
        for (MeasuredProduct product : comparison.products()) {
            table.row(row(
                    product,
                    product.error(),
                    product.kernels().size(),
                    assemblies(product).mapToInt(Assembly::registers).max().orElseThrow(),
                    Figures.bytes(assemblies(product)
                            .mapToInt(Assembly::sharedBytes)
                            .max()
                            .orElseThrow()),
                    product.overWeights(product.weightLoads().sectors()),
                    product.overWeights(product.loads().sectors()),
                    product.overWeights(product.loads().distinctSectors()),
                    (double) product.loads().requests()
                            / comparison.handOf(product).loads().requests()));
        }
        return table;
    }

    Table times() {
        Table table = new Table("matrix", "rows", "source", "CUDA graphs", "median us", "least us", "GB/s of weights");
        for (MeasuredProduct product : comparison.products()) {
            for (Time time : product.times()) {
                table.row(row(
                        product,
                        time.cudaGraphs() ? "yes" : "no",
                        time.medianMicros(),
                        time.leastMicros(),
                        product.weightBytes() / 1e3 / time.medianMicros()));
            }
        }
        return table;
    }

    private Stream<Assembly> assemblies(MeasuredProduct product) {
        return comparison.named(product.kernels()).stream().map(kernel -> kernel.on(ComparisonTables.ARCHITECTURE));
    }

    private static Object[] row(MeasuredProduct product, Object... figures) {
        Stream<Object> job = Stream.of(product.height() + " x " + product.columns(), product.rows(), product.origin());
        return Stream.concat(job, Arrays.stream(figures)).toArray();
    }
}
