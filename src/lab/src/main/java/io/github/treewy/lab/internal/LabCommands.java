package io.github.treewy.lab.internal;

import io.github.treewy.app.internal.cli.CommandProvider;
import io.github.treewy.lab.internal.bench.BenchCommand;
import io.github.treewy.lab.internal.compare.CompareCommand;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Supplier;

/** {@code treewy bench} and {@code treewy compare}. */
public final class LabCommands implements CommandProvider {
    @Override
    public Map<String, Supplier<Object>> commands() {
        return new TreeMap<>(Map.of("bench", BenchCommand::new, "compare", CompareCommand::new));
    }
}
