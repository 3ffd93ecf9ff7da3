package io.github.treewy.lab.internal.compare;

import io.github.treewy.app.internal.report.Axis;
import io.github.treewy.app.internal.report.BarChart;
import io.github.treewy.app.internal.report.Chart;
import io.github.treewy.app.internal.report.Page;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.lab.internal.compare.MeasuredRound.Time;
import java.util.List;
import java.util.function.Function;
import java.util.function.ToDoubleFunction;

/** The HTML report of a comparison. */
final class ComparisonPage {
    private static final double MIB = 1 << 20;

    private final Comparison comparison;
    private final ComparisonTables tables;

    ComparisonPage(Comparison comparison) {
        this.comparison = comparison;
        tables = new ComparisonTables(comparison);
    }

    String render() {
        ProductTables products = new ProductTables(comparison);
        Page page = new Page("Java kernels beside hand-written CUDA")
                .paragraph("The Java kernels went through TornadoVM's CUDA back end; both sides then went through nvcc "
                        + comparison.nvcc() + " with the same options. The job is last round's commit and this round's"
                        + " verification. The source java is the fused path that the product runs, java-staged is its"
                        + " four named stages, and hand is written as CUDA.")
                .note(comparison.timing()
                        + (comparison.gpu() == null
                                ? " Nothing on this page ran on a GPU, and no figure is a speed."
                                : ""));
        if (comparison.gpu() != null) {
            page.heading("Time")
                    .charts(perCommit(commit -> time(commit, true)))
                    .charts(perCommit(commit -> time(commit, false)))
                    .paragraph("Microseconds a layer. The launcher cuda is one C++ loop for both sides, under the GPU's"
                            + " clock. The launcher tornadovm is the product's back end, under the host's clock.")
                    .table(tables.times())
                    .paragraph("Microseconds a matrix product, under the GPU's clock.")
                    .table(products.times());
        }
        return page.heading("A round")
                .charts(perCommit(this::bytes))
                .charts(perCommit(commit -> bars(
                        commit,
                        "sectors",
                        "thousands of 32-byte sectors",
                        round -> round.traffic().sectors() / 1e3)))
                .charts(perCommit(commit -> bars(
                        commit,
                        "registers on " + ComparisonTables.ARCHITECTURE,
                        "registers a thread",
                        tables::registers)))
                .paragraph(ComparisonTables.SUMMARY_KEY + " The error is against the fp64 recurrence, over the largest"
                        + " value, with the host's arithmetic. The least bytes count each input and output once.")
                .table(tables.summary())
                .heading("Global memory")
                .paragraph(
                        "A request is one load or store by a warp; a value that all of its lanes load counts once, or"
                                + " 32 times by thread. A sector gives at most 32 bytes. No cache is modelled: DRAM sees at least"
                                + " the distinct sectors, and the caches serve the rest at best.")
                .table(tables.traffic())
                .heading("Matrix products")
                .paragraph(ProductTables.SUMMARY_KEY)
                .table(products.summary())
                .heading("Every kernel")
                .paragraph(
                        "From ptxas, for " + String.join(" / ", CompiledKernel.ARCHITECTURES) + "; spills and stack"
                                + " in bytes. The numbers in a name are compiled in. Each kernel's .cu and .ptx are in kernels/.")
                .table(tables.kernels())
                .heading("Instruction mix")
                .paragraph("Instructions listed in the PTX. They are not weighted by how often they run, so unrolling"
                        + " raises them. A generic load or store does not name its memory space.")
                .charts(perCommit(this::mix))
                .table(tables.instructions())
                .render();
    }

    private Chart[] perCommit(Function<CommitStrategy, Chart> chart) {
        return comparison.rounds().stream()
                .map(MeasuredRound::commit)
                .distinct()
                .map(chart)
                .toArray(Chart[]::new);
    }

    private Chart bytes(CommitStrategy commit) {
        return bars(commit, "global bytes", "MiB", round -> round.traffic().bytes() / MIB)
                .series("least", values(commit, Origin.HAND, round -> round.leastBytes() / MIB));
    }

    private Chart time(CommitStrategy commit, boolean graphs) {
        return bars(
                commit,
                graphs ? "time with CUDA graphs" : "time without CUDA graphs",
                "microseconds a layer",
                round -> round.times().stream()
                        .filter(time -> time.launcher().equals("cuda") && time.cudaGraphs() == graphs)
                        .mapToDouble(Time::medianMicros)
                        .findFirst()
                        .orElse(Double.NaN));
    }

    private Chart mix(CommitStrategy commit) {
        MeasuredRound job = rounds(commit, Origin.HAND).getLast();
        List<String> kinds = tables.kinds();
        BarChart chart = new BarChart(commit + ": PTX at " + label(job), "", kinds, Axis.linear("instructions listed"));
        for (Origin origin : List.of(Origin.JAVA, Origin.HAND)) {
            List<CompiledKernel> kernels =
                    comparison.kernelsOf(rounds(commit, origin).getLast());
            chart.series(
                    origin.toString(),
                    kinds.stream()
                            .mapToDouble(kind -> kernels.stream()
                                    .mapToInt(it -> it.instructions().getOrDefault(kind, 0))
                                    .sum())
                            .toArray());
        }
        return chart;
    }

    private BarChart bars(CommitStrategy commit, String title, String unit, ToDoubleFunction<MeasuredRound> figure) {
        List<String> jobs =
                rounds(commit, Origin.HAND).stream().map(ComparisonPage::label).toList();
        BarChart chart = new BarChart(commit + ": " + title, "value heads x nodes", jobs, Axis.linear(unit));
        for (Origin origin : List.of(Origin.JAVA, Origin.HAND)) {
            chart.series(origin.toString(), values(commit, origin, figure));
        }
        return chart;
    }

    private double[] values(CommitStrategy commit, Origin origin, ToDoubleFunction<MeasuredRound> figure) {
        return rounds(commit, origin).stream().mapToDouble(figure).toArray();
    }

    private List<MeasuredRound> rounds(CommitStrategy commit, Origin origin) {
        return comparison.rounds().stream()
                .filter(round -> round.commit() == commit && round.origin().equals(origin))
                .toList();
    }

    private static String label(MeasuredRound round) {
        return round.valueHeads() + " x " + round.nodes();
    }
}
