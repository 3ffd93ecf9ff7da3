package io.github.treewy.lab.internal.bench.model;

import io.github.treewy.DrafterKind;
import io.github.treewy.TreePolicy;
import io.github.treewy.app.internal.report.Axis;
import io.github.treewy.app.internal.report.Chart;
import io.github.treewy.app.internal.report.Figures;
import io.github.treewy.app.internal.report.LineChart;
import io.github.treewy.app.internal.report.Panels;
import io.github.treewy.app.internal.report.Table;
import io.github.treewy.core.CommitStrategy;
import java.util.ArrayList;
import java.util.List;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Each drafter that a model has, with a chain and with best-first trees of growing size. */
final class DrafterStudy {
    private static final int[] NODES = {3, 7, 15, 31, 63, 127};
    private static final TreePolicy CHAIN = TreePolicy.ofWidths(1, 1, 1, 1, 1, 1, 1);

    record Row(DrafterKind drafter, TreeStudy.Row result) {}

    private DrafterStudy() {}

    /** One drafter's engines are loaded at a time, so speeds compare only within a drafter. */
    static List<Row> run(TreeStudy study, List<DrafterKind> drafters, int tokens) {
        List<TreePolicy> trees = Stream.concat(
                        Stream.of(CHAIN), IntStream.of(NODES).mapToObj(TreePolicy::bestFirst))
                .toList();
        List<Row> rows = new ArrayList<>();
        for (DrafterKind drafter : drafters) {
            List<TreeStudy.Trial> trials = trees.stream()
                    .map(tree -> new TreeStudy.Trial(tree, CommitStrategy.RECONSTRUCT, tokens, drafter))
                    .toList();
            study.run(trials, 0, 0).forEach(result -> rows.add(new Row(drafter, result)));
        }
        return rows;
    }

    static Table table(List<Row> rows) {
        Table table = new Table("drafter", "tree", "nodes", "tokens a round", "state", "snapshots");
        rows.forEach(row -> table.row(
                row.drafter,
                row.result.tree(),
                row.result.draftNodes(),
                row.result.acceptanceLength(),
                Figures.bytes(row.result.stateBytes()),
                Figures.bytes(row.result.snapshotStateBytes())));
        return table;
    }

    /** State memory follows from the tree's size alone, so one pair of lines serves every drafter. */
    static Chart chart(List<Row> rows) {
        double[] nodes = IntStream.of(NODES).asDoubleStream().toArray();
        LineChart tokens = new LineChart("Tokens a round", Axis.log("draft nodes"), Axis.linear("tokens a round"));
        List<DrafterKind> drafters = rows.stream().map(Row::drafter).distinct().toList();
        drafters.forEach(drafter ->
                tokens.series(drafter.toString(), nodes, grown(rows, drafter, TreeStudy.Row::acceptanceLength)));
        return new Panels(
                tokens,
                new LineChart(
                                "A sequence's state memory, with any drafter",
                                Axis.log("draft nodes"),
                                Axis.linear("MiB"))
                        .series(
                                "snapshots",
                                nodes,
                                grown(rows, drafters.getFirst(), it -> it.snapshotStateBytes() / 0x1p20))
                        .series(
                                "reconstruction",
                                nodes,
                                grown(rows, drafters.getFirst(), it -> it.stateBytes() / 0x1p20)));
    }

    private static double[] grown(List<Row> rows, DrafterKind drafter, ToDoubleFunction<TreeStudy.Row> field) {
        return rows.stream()
                .filter(row -> row.drafter == drafter && row.result.tree().startsWith("best:"))
                .map(Row::result)
                .mapToDouble(field)
                .toArray();
    }
}
