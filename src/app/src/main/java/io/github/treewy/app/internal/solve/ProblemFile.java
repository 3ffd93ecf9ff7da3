package io.github.treewy.app.internal.solve;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.DraftTree;
import io.github.treewy.core.Rule;
import io.github.treewy.core.TreeProblem;
import io.github.treewy.core.internal.spi.RuleTerms;
import io.github.treewy.model.internal.safetensors.Safetensors;
import io.github.treewy.model.internal.safetensors.Tensor;
import java.lang.foreign.Arena;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Map;

/** The tensors of {@code solve}'s input, checked against one another. q and v give the sizes. */
final class ProblemFile {
    private final Path file;
    private final Map<String, Tensor> tensors;

    private ProblemFile(Path file, Map<String, Tensor> tensors) {
        this.file = file;
        this.tensors = tensors;
    }

    /** A problem, and the heads that its results have. */
    record Parsed(TreeProblem problem, int keyHeads, int valueHeads, int dk, int dv) {}

    static Parsed read(Path file, Rule rule) {
        try (Arena arena = Arena.ofConfined()) {
            return new ProblemFile(file, Safetensors.read(file, arena)).parse(rule);
        }
    }

    private Parsed parse(Rule rule) {
        DraftTree tree = tree();
        int nodes = tree.size();
        int[] keys = axes("q", "N", "Hk", "dk");
        int[] values = axes("v", "N", "Hv", "dv");
        TreeProblem.Builder problem = TreeProblem.builder(tree, keys[1], values[1], keys[2], values[2])
                .rule(rule)
                .q(floats("q", "N, Hk, dk", nodes, keys[1], keys[2]))
                .k(floats("k", "N, Hk, dk", nodes, keys[1], keys[2]))
                .v(floats("v", "N, Hv, dv", nodes, values[1], values[2]))
                .g(floats("g", "N, Hv", nodes, values[1]))
                .initialState(floats("initial_state", "Hv, dk, dv", values[1], keys[2], values[2]));
        if (!RuleTerms.hasDefaultBeta(rule) || tensors.containsKey("beta")) {
            problem.beta(floats("beta", "N, Hv", nodes, values[1]));
        }
        return new Parsed(problem.build(), keys[1], values[1], keys[2], values[2]);
    }

    private DraftTree tree() {
        int nodes = axes("parents", "N")[0];
        Tensor parents = tensor("parents");
        if (!parents.dtype().isInteger()) {
            throw new BadInputException("parents is " + parents.dtype() + "; save it as I32 or I64");
        }
        if (nodes > DraftTree.MAX_NODES) {
            throw new BadInputException("parents has " + nodes + " nodes, past the limit of " + DraftTree.MAX_NODES
                    + "; use a smaller tree");
        }
        return DraftTree.ofParents(
                Arrays.stream(parents.toLongs()).mapToInt(ProblemFile::parent).toArray());
    }

    private static int parent(long value) {
        if (value != (int) value) {
            throw new BadInputException("parents holds " + value + "; a parent must be -1 or an earlier node");
        }
        return (int) value;
    }

    private int[] axes(String name, String... labels) {
        long[] shape = tensor(name).shape();
        if (shape.length != labels.length
                || Arrays.stream(shape).anyMatch(size -> size < 1 || size > Integer.MAX_VALUE)) {
            throw new BadInputException(name + " has shape " + Arrays.toString(shape) + "; it must be "
                    + Arrays.toString(labels) + ", with no batch axis and no empty one");
        }
        return Arrays.stream(shape).mapToInt(Math::toIntExact).toArray();
    }

    private float[] floats(String name, String labels, long... shape) {
        Tensor tensor = tensor(name);
        if (!Arrays.equals(tensor.shape(), shape)) {
            throw new BadInputException(name + " has shape " + Arrays.toString(tensor.shape())
                    + ", but parents, q and v make its [" + labels + "] " + Arrays.toString(shape));
        }
        if (!tensor.dtype().isFloat()) {
            throw new BadInputException(name + " is " + tensor.dtype() + "; save it as F32, F64, F16 or BF16");
        }
        return tensor.toFloats();
    }

    private Tensor tensor(String name) {
        Tensor tensor = tensors.get(name);
        if (tensor == null) {
            throw new BadInputException(
                    file + " has no tensor '" + name + "'; it needs q, k, v, g, beta, initial_state and parents");
        }
        return tensor;
    }
}
