package io.github.treewy.core;

import io.github.treewy.core.internal.reference.NodeInputs;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.RuleTerms;
import java.util.Arrays;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The inputs of one Gated DeltaNet layer for the N nodes of a tree, as row-major arrays. q and k are used as given, with
 * no norm or scale, and value head j reads key head {@code j / (Hv / Hk)}. Immutable.
 */
public final class TreeProblem {
    private final DraftTree tree;
    private final Rule rule;
    private final NodeInputs inputs;
    private final float[] initialState;

    private TreeProblem(DraftTree tree, Rule rule, NodeInputs inputs, float[] initialState) {
        this.tree = tree;
        this.rule = rule;
        this.inputs = inputs;
        this.initialState = initialState;
    }

    /**
     * Starts a problem with Hk key heads of size dk and Hv value heads of size dv.
     *
     * @throws BadInputException if the tree is empty, or Hv is not a multiple of Hk
     */
    public static Builder builder(DraftTree tree, int keyHeads, int valueHeads, int dk, int dv) {
        if (tree.size() == 0) {
            throw new BadInputException("the tree has no nodes; give at least one");
        }
        return new Builder(tree, new DeltaShape(keyHeads, valueHeads, dk, dv));
    }

    public DraftTree tree() {
        return tree;
    }

    public Rule rule() {
        return rule;
    }

    NodeInputs inputs() {
        return inputs;
    }

    float[] initialState() {
        return initialState;
    }

    /** Each method copies its array, and throws {@link BadInputException} for a wrong length, a NaN or an infinity. */
    public static final class Builder {
        private final DraftTree tree;
        private final DeltaShape shape;
        private Rule rule = Rule.GATED_DELTA;
        private float @Nullable [] q;
        private float @Nullable [] k;
        private float @Nullable [] v;
        private float @Nullable [] g;
        private float @Nullable [] beta;
        private float @Nullable [] initialState;

        private Builder(DraftTree tree, DeltaShape shape) {
            this.tree = tree;
            this.shape = shape;
        }

        /** {@link Rule#GATED_DELTA} unless set. */
        public Builder rule(Rule rule) {
            this.rule = Objects.requireNonNull(rule);
            return this;
        }

        /** The queries, {@code [N][Hk][dk]}. */
        public Builder q(float[] values) {
            q = checked("q", values, tree.size(), shape.keyHeads(), shape.dk());
            return this;
        }

        /** The keys, {@code [N][Hk][dk]}. */
        public Builder k(float[] values) {
            k = checked("k", values, tree.size(), shape.keyHeads(), shape.dk());
            return this;
        }

        /** The values, {@code [N][Hv][dv]}. */
        public Builder v(float[] values) {
            v = checked("v", values, tree.size(), shape.valueHeads(), shape.dv());
            return this;
        }

        /** The logarithm of each decay, {@code [N][Hv]}: 0 or less. */
        public Builder g(float[] values) {
            float[] copy = checked("g", values, tree.size(), shape.valueHeads());
            for (int i = 0; i < copy.length; i++) {
                if (copy[i] > 0) {
                    throw new BadInputException(element("g", i, tree.size(), shape.valueHeads()) + " is " + copy[i]
                            + "; g is the logarithm of the decay, and must be 0 or less");
                }
            }
            g = copy;
            return this;
        }

        /** The write strengths, {@code [N][Hv]}. With {@link Rule#MAMBA2} they are the step sizes, and 1 unless set. */
        public Builder beta(float[] values) {
            beta = checked("beta", values, tree.size(), shape.valueHeads());
            return this;
        }

        /** The committed state that every root continues from, {@code [Hv][dk][dv]}. Zero unless set. */
        public Builder initialState(float[] values) {
            initialState = checked("initial_state", values, shape.valueHeads(), shape.dk(), shape.dv());
            return this;
        }

        /** Throws {@link BadInputException} if an input is missing. */
        public TreeProblem build() {
            float[] strengths = beta;
            if (strengths == null && RuleTerms.hasDefaultBeta(rule)) {
                strengths = new float[given("g", g).length];
                Arrays.fill(strengths, 1);
            }
            NodeInputs inputs = new NodeInputs(
                    shape, given("q", q), given("k", k), given("v", v), given("g", g), given("beta", strengths));
            return new TreeProblem(
                    tree, rule, inputs, initialState == null ? new float[shape.stateElements()] : initialState);
        }

        private float[] given(String name, float @Nullable [] values) {
            if (values == null) {
                throw new BadInputException(name + " is missing, and the " + rule + " rule needs it");
            }
            return values;
        }

        private static float[] checked(String name, float[] values, int... axes) {
            long count = Arrays.stream(axes).asLongStream().reduce(1, Math::multiplyExact);
            if (values.length != count) {
                throw new BadInputException(name + " has " + values.length + " values, but its shape "
                        + Arrays.toString(axes) + " takes " + count);
            }
            float[] copy = values.clone();
            for (int i = 0; i < copy.length; i++) {
                if (!Float.isFinite(copy[i])) {
                    throw new BadInputException(
                            element(name, i, axes) + " is " + copy[i] + "; every input must be finite in fp32");
                }
            }
            return copy;
        }

        private static String element(String name, int offset, int... axes) {
            int[] index = new int[axes.length];
            for (int axis = axes.length - 1, rest = offset; axis >= 0; rest /= axes[axis--]) {
                index[axis] = rest % axes[axis];
            }
            return name + Arrays.toString(index);
        }
    }
}
