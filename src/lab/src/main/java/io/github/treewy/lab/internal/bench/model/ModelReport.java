package io.github.treewy.lab.internal.bench.model;

import io.github.treewy.app.internal.report.Axis;
import io.github.treewy.app.internal.report.Chart;
import io.github.treewy.app.internal.report.Figures;
import io.github.treewy.app.internal.report.LineChart;
import io.github.treewy.app.internal.report.Page;
import io.github.treewy.app.internal.report.Table;
import io.github.treewy.lab.internal.bench.model.TreeStudy.Row;
import io.github.treewy.model.internal.io.AtomicFiles;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Predicate;
import java.util.function.ToDoubleFunction;
import java.util.stream.Collectors;

/** The tables and charts of {@code bench model}. */
final class ModelReport {
    private ModelReport() {}

    static String text(ModelResult result) {
        StringBuilder text = new StringBuilder(title(result)).append('\n');
        tables(result)
                .forEach((caption, table) ->
                        text.append('\n').append(caption).append('\n').append(table.text()));
        return text.toString();
    }

    /** Writes {@code model.html}, and each chart as a file of its own. */
    static void write(List<ModelResult> results, Path folder) {
        Page page = new Page("TreeWY: whole-model benchmark");
        for (ModelResult result : results) {
            page.heading(title(result));
            charts(result).forEach((name, chart) -> {
                page.charts(chart);
                String prefix = result.randomWeights() ? "random-" : "";
                AtomicFiles.write(folder.resolve(prefix + name + ".svg"), chart.svg() + "\n");
            });
            tables(result).forEach((caption, table) -> page.paragraph(caption).table(table));
        }
        AtomicFiles.write(folder.resolve("model.html"), page.render());
    }

    private static String title(ModelResult result) {
        return result.model() + (result.randomWeights() ? " (random weights)" : "")
                + (result.widenedDemo() ? " (the trained demo model, repeated into the shape of Qwen3.5-0.8B)" : "")
                + " on " + result.backend() + ", " + result.device()
                + (result.backend().equals("cpu") ? ", " + result.threads() + " threads, " + result.kernels() : "");
    }

    private static Map<String, Table> tables(ModelResult result) {
        Map<String, Table> tables = new LinkedHashMap<>();
        Costs costs = result.costs();
        if (costs != null) {
            LlamaBench peer = result.llamaCpp();
            tables.put("Tokens a second", peer == null ? speeds(costs) : speeds(costs, peer));
            Table rounds = new Table("nodes", "ms", "plain steps");
            costs.rounds().forEach(round -> rounds.row(round.nodes(), round.millis(), round.plainSteps()));
            tables.put("A round, root and all logits included, from a context of " + costs.depth(), rounds);
            Table projected = new Table("draft nodes", "paper's acceptance", "draft ms", "round ms", "speed-up");
            costs.projections()
                    .forEach(p -> projected.row(
                            p.draftNodes(),
                            p.paperAcceptance(),
                            p.draftMillis(),
                            p.roundMillis(),
                            p.projectedSpeedUp()));
            if (!costs.projections().isEmpty()) {
                tables.put("A projection, not a measurement: these costs at the paper's acceptance", projected);
            }
        }
        byTemperature(result).forEach((temperature, rows) -> tables.put("Trees, " + label(temperature), trees(rows)));
        if (!result.strategies().isEmpty()) {
            Table table = new Table("commit", "tree", "tokens a round", "state", "tokens/s");
            result.strategies()
                    .forEach(row -> table.row(
                            row.commit(),
                            row.tree(),
                            String.format(Locale.ROOT, "%.4f", row.acceptanceLength()),
                            Figures.bytes(row.stateBytes()),
                            row.tokensPerSecond()));
            tables.put("Commit strategies, greedy", table);
        }
        if (!result.drafters().isEmpty()) {
            tables.put("Drafters, greedy", DrafterStudy.table(result.drafters()));
        }
        if (!result.generations().isEmpty()) {
            tables.put("Whole greedy generations, each in a new process", generations(result.generations()));
        }
        if (!result.activations().isEmpty()) {
            Table table = new Table("activations", "largest error of a logit", "mean KL", "same top token");
            result.activations()
                    .forEach(row -> table.row(
                            row.activations(),
                            String.format(Locale.ROOT, "%.1e", row.largestError()),
                            String.format(Locale.ROOT, "%.1e", row.meanKl()),
                            String.format(Locale.ROOT, "%.1f%%", 100 * row.sameTopToken())));
            tables.put("Rounded activations, against f32", table);
        }
        return tables;
    }

    private static Table generations(List<GenerationStudy.Row> rows) {
        double plain = rows.getFirst().tokensPerSecond();
        double defaults = rows.get(1).tokensPerSecond();
        Table table = new Table(
                "run",
                "tokens/s",
                "of plain",
                "default over it",
                "tokens a round",
                "launch to " + GenerationStudy.SHORT_TOKENS + " tokens, s",
                "peak memory",
                "plain's tokens");
        for (GenerationStudy.Row row : rows) {
            table.row(
                    row.name(),
                    row.tokensPerSecond(),
                    row.tokensPerSecond() / plain,
                    defaults / row.tokensPerSecond(),
                    row.acceptanceLength(),
                    row.launchSeconds() == null ? "" : row.launchSeconds(),
                    Figures.bytes(row.peakBytes()),
                    row.sameTokens() == null ? "" : row.sameTokens() ? "yes" : "NO");
        }
        return table;
    }

    private static Table speeds(Costs costs) {
        return new Table("pass", "TreeWY")
                .row("decode", costs.decodeTokensPerSecond())
                .row("prefill of " + Costs.PREFILL_TOKENS, costs.prefillTokensPerSecond());
    }

    private static Table speeds(Costs costs, LlamaBench peer) {
        Table table = new Table("pass", "TreeWY", "llama.cpp", "ratio");
        beside(table, "decode", costs.decodeTokensPerSecond(), peer.decode());
        for (Costs.RoundCost round : costs.rounds()) {
            if (round.nodes() == 4 || round.nodes() == 16) {
                String pass = round.nodes() + " a pass (llama.cpp: logits of the last only)";
                beside(table, pass, round.tokensPerSecond(), round.nodes() == 4 ? peer.passOf4() : peer.passOf16());
            }
        }
        beside(table, "prefill of " + Costs.PREFILL_TOKENS, costs.prefillTokensPerSecond(), peer.prefill());
        return table;
    }

    private static void beside(Table table, String pass, double ours, double theirs) {
        table.row(pass, ours, theirs, ours / theirs);
    }

    private static Table trees(List<Row> rows) {
        double best = rows.stream()
                .filter(row -> isFixed(row) || row.tree().equals(TreeStudy.PLAIN))
                .mapToDouble(Row::tokensPerSecond)
                .max()
                .orElseThrow();
        Table table = new Table(
                "tree",
                "nodes",
                "tokens a round",
                "by depth",
                "state",
                "snapshots",
                "tokens/s",
                "of best fixed or plain");
        for (Row row : rows) {
            table.row(
                    row.tree(),
                    row.draftNodes(),
                    row.acceptanceLength(),
                    Arrays.stream(row.acceptedByDepth())
                            .limit(4)
                            .mapToObj(share -> String.format(Locale.ROOT, "%.2f", share))
                            .collect(Collectors.joining(" ")),
                    Figures.bytes(row.stateBytes()),
                    Figures.bytes(row.snapshotStateBytes()),
                    row.tokensPerSecond(),
                    row.tokensPerSecond() / best);
        }
        return table;
    }

    private static Map<String, Chart> charts(ModelResult result) {
        Map<String, Chart> charts = new LinkedHashMap<>();
        if (result.costs() != null) {
            List<Costs.RoundCost> rounds = result.costs().rounds();
            LineChart chart = new LineChart("Cost of a round", Axis.linear("nodes"), Axis.linear("plain steps"));
            charts.put(
                    "round-cost",
                    chart.series(
                            result.model() + (result.randomWeights() ? ", random weights" : ""),
                            column(rounds, Costs.RoundCost::nodes),
                            column(rounds, Costs.RoundCost::plainSteps)));
        }
        if (!result.trees().isEmpty() && !result.randomWeights()) {
            LineChart chart =
                    new LineChart("Acceptance by tree size", Axis.linear("draft nodes"), Axis.linear("tokens a round"));
            byTemperature(result).forEach((temperature, rows) -> {
                addSeries(chart, "fixed, " + label(temperature), rows, ModelReport::isFixed);
                addSeries(
                        chart,
                        "best-first, " + label(temperature),
                        rows,
                        row -> row.tree().startsWith("best:"));
            });
            charts.put("acceptance", chart);
        }
        if (!result.drafters().isEmpty()) {
            charts.put("drafters", DrafterStudy.chart(result.drafters()));
        }
        return charts;
    }

    private static void addSeries(LineChart chart, String name, List<Row> rows, Predicate<Row> wanted) {
        List<Row> chosen = rows.stream().filter(wanted).toList();
        chart.series(name, column(chosen, Row::draftNodes), column(chosen, Row::acceptanceLength));
    }

    private static <T> double[] column(List<T> rows, ToDoubleFunction<T> field) {
        return rows.stream().mapToDouble(field).toArray();
    }

    private static Map<Double, List<Row>> byTemperature(ModelResult result) {
        return result.trees().stream()
                .collect(Collectors.groupingBy(Row::temperature, LinkedHashMap::new, Collectors.toList()));
    }

    private static boolean isFixed(Row row) {
        return Character.isDigit(row.tree().charAt(0));
    }

    private static String label(double temperature) {
        return temperature == 0 ? "greedy" : "temperature " + temperature;
    }
}
