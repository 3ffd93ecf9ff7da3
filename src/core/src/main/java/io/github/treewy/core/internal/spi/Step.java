package io.github.treewy.core.internal.spi;

import java.util.ArrayList;
import java.util.List;

/**
 * Operations that run in order on one batch.
 *
 * @param results small buffers that the host reads after every run
 */
public record Step(String name, List<Op> ops, List<Buffer> results) {
    public Step {
        ops = List.copyOf(ops);
        results = List.copyOf(results);
    }

    /** The weights that its products read, in order. */
    public List<Weight> matrices() {
        List<Weight> weights = new ArrayList<>();
        for (Op op : ops) {
            if (op instanceof Op.MatMul product) {
                weights.add(product.weight());
            } else if (op instanceof Op.Experts experts) {
                weights.addAll(experts.gates());
                weights.addAll(experts.ups());
                weights.addAll(experts.downs());
            }
        }
        return weights;
    }
}
