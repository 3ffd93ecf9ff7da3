package io.github.treewy.core.internal.cpu.delta;

import io.github.treewy.core.Rule;
import io.github.treewy.core.internal.cpu.CpuMachine;
import io.github.treewy.core.internal.cpu.memory.Matrix;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.RuleTerms;
import java.util.Arrays;
import java.util.List;

/** One thread's stages and their scratch, for the value heads of one key head. Layers of one shape share it. */
final class Workspace {
    final Nodes nodes;
    final AncestorMask mask;
    final PseudoValues pseudoValues;
    final TriangularSolve solve;
    final Reconstruction reconstruction;

    /** A state for each member in fp32, where the stored one is not. */
    final Matrix widened;

    private Workspace(CpuMachine machine, DeltaShape shape, Rule rule, int rows, int chain, boolean bf16) {
        boolean corrected = RuleTerms.hasDeltaCorrection(rule);
        int capacity = rows + chain;
        nodes = new Nodes(machine, capacity, shape.group());
        mask = new AncestorMask(machine, nodes, capacity, shape.dk());
        pseudoValues = new PseudoValues(machine, shape, corrected, rows);
        solve = new TriangularSolve(mask, pseudoValues, corrected, shape.dv());
        reconstruction = new Reconstruction(machine, shape, chain);
        widened = machine.allocate("widened states", bf16 ? shape.group() : 0, (long) shape.dk() * shape.dv());
    }

    /** One for each thread, for passes of at most {@code rows} and commits of at most {@code chain} nodes. */
    static Workspace[] of(CpuMachine machine, DeltaShape shape, Rule rule, int rows, int chain, boolean bf16) {
        return machine.shared(Workspace[].class, List.of(shape, rule, rows, chain, bf16), () -> {
            Workspace[] workspaces = new Workspace[machine.threads()];
            Arrays.setAll(workspaces, thread -> new Workspace(machine, shape, rule, rows, chain, bf16));
            return workspaces;
        });
    }
}
