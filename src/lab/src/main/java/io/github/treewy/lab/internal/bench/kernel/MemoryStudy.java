package io.github.treewy.lab.internal.bench.kernel;

import io.github.treewy.app.internal.report.Figures;
import io.github.treewy.app.internal.report.Table;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.Rule;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.rig.DeltaSetup;
import io.github.treewy.core.internal.spi.Backends;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Executable;
import io.github.treewy.core.internal.spi.Program;
import io.github.treewy.core.internal.state.Speculation;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** What one sequence's recurrent layers hold for the paper's trees, as the back end reports its allocations. */
final class MemoryStudy {
    private static final int TAPS = 3;
    private static final List<List<Integer>> TREES =
            List.of(List.of(1, 1, 1), List.of(2, 2, 1), List.of(2, 2, 2), List.of(3, 2, 2), List.of(3, 3, 3));

    private MemoryStudy() {}

    /**
     * The components are JSON fields.
     *
     * @param totalBytes the three before it, which each sequence adds
     * @param sharedBytes activations and scratch, which all layers share
     */
    record Row(
            List<Integer> tree,
            int nodes,
            CommitStrategy commit,
            String backend,
            long stateBytes,
            long nodeRowBytes,
            long windowBytes,
            long totalBytes,
            long sharedBytes) {}

    static List<Row> measure(Backends.Choice choice, List<CommitStrategy> strategies, int layers, StateType type) {
        List<Row> rows = new ArrayList<>();
        for (List<Integer> widths : TREES) {
            DraftTree tree = DraftTree.ofWidths(
                            widths.stream().mapToInt(Integer::intValue).toArray())
                    .underRoot();
            for (CommitStrategy strategy : strategies) {
                Speculation speculation = new Speculation(strategy, tree.size(), tree.height());
                rows.add(allocate(
                        choice,
                        widths,
                        DeltaSetup.asInModel(Work.HEADS, Rule.GATED_DELTA, type, speculation, layers, 1)));
            }
        }
        return rows;
    }

    private static Row allocate(Backends.Choice choice, List<Integer> widths, DeltaSetup setup) {
        Speculation speculation = setup.speculation();
        Program delta = setup.program();
        Buffer windows =
                Buffer.floats("windows", speculation.windowRows(TAPS), (long) setup.layers() * Work.HEADS.channels());
        List<Buffer> pools =
                Stream.concat(delta.pools().stream(), Stream.of(windows)).toList();
        try (Executable executable = choice.load(new Program(delta.limits(), delta.steps(), pools))) {
            long total = pools.stream().mapToLong(executable::allocatedBytes).sum();
            return new Row(
                    widths,
                    speculation.nodes(),
                    speculation.strategy(),
                    choice.backend().name(),
                    executable.allocatedBytes(setup.states(0).pool()),
                    setup.snapshots()
                            ? 0
                            : executable.allocatedBytes(setup.log(0).pool()),
                    executable.allocatedBytes(windows),
                    total,
                    executable.allocatedBytes() - total);
        }
    }

    static String text(List<Row> rows) {
        Table table = new Table(
                "tree", "nodes", "commit", "states", "node rows", "windows", "total", "vs store-all", "shared");
        for (Row row : rows) {
            table.row(
                    row.tree().stream().map(String::valueOf).collect(Collectors.joining(",", "(", ")")),
                    row.nodes(),
                    row.commit(),
                    Figures.bytes(row.stateBytes()),
                    Figures.bytes(row.nodeRowBytes()),
                    Figures.bytes(row.windowBytes()),
                    Figures.bytes(row.totalBytes()),
                    rows.stream()
                            .filter(base -> base.tree().equals(row.tree()) && base.commit() == CommitStrategy.STORE_ALL)
                            .findFirst()
                            .map(base -> Figures.of((double) base.totalBytes() / row.totalBytes()) + "x")
                            .orElse("-"),
                    Figures.bytes(row.sharedBytes()));
        }
        return table.text();
    }
}
