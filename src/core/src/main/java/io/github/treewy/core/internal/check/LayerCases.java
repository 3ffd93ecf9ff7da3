package io.github.treewy.core.internal.check;

import io.github.treewy.core.Activations;
import io.github.treewy.core.StateType;
import io.github.treewy.core.internal.reference.NodeInputs;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Region;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import java.util.ArrayList;
import java.util.List;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;

/** Operations that together reach every kernel outside the delta rule. Each has buffers of its own to write. */
final class LayerCases {
    static final int ROWS = 40;
    static final int VOCABULARY = 5000;
    static final int TOKENS = 72;
    static final int TAPS = 3;
    static final int PAGES = 8;

    private static final int HIDDEN = 256;
    private static final List<WeightType> COMMON = List.of(WeightType.BF16, WeightType.Q8_0, WeightType.Q4_K);
    private static final int TOP = 8;
    private static final float EPS = 1e-6f;

    /** The operations of one check, and the buffer that is compared. */
    record Case(String name, List<Op> ops, Buffer result, double tolerance) {}

    final List<Case> cases = new ArrayList<>();

    /** These get new random values before each run. */
    final List<Buffer> inputs = new ArrayList<>();

    private final RandomGenerator random;
    private final Buffer x;
    private int buffers;

    LayerCases(RandomGenerator random) {
        this.random = random;
        x = input(HIDDEN);
    }

    /** The products: every type of weight with the default activations, and the commonest with the others. */
    void addProducts(Activations activations) {
        double tolerance = switch (activations) {
            case F32 -> Finding.FP32;
            case INT16 -> 10 * Finding.FP32;
            case INT8 -> Finding.ROUNDED;
        };
        for (WeightType type : activations == Activations.INT16 ? List.of(WeightType.values()) : COMMON) {
            Buffer out = output(TOKENS);
            Op product = new Op.MatMul(weight(type, TOKENS, HIDDEN), x, out, false, false);
            add("matmul " + type + ", " + activations, out, tolerance, product);
        }
        Buffer normed = output(HIDDEN);
        Buffer gate = output(HIDDEN);
        Buffer up = output(HIDDEN);
        Buffer residual = input(HIDDEN);
        add(
                "feed-forward block, " + activations,
                residual,
                tolerance,
                new Op.RmsNorm(x, vector(HIDDEN), EPS, normed, 0),
                new Op.MatMul(square(), normed, gate, false, false),
                new Op.MatMul(square(), normed, up, false, false),
                new Op.SwiGlu(gate, up),
                new Op.MatMul(square(), gate, residual, true, false));
        Buffer out = input(HIDDEN);
        add(
                "experts, " + activations,
                out,
                tolerance,
                new Op.Experts(x, input(4), experts(), experts(), experts(), 2, true, out));
    }

    void addRowKernels() {
        for (WeightType type : WeightType.values()) {
            Buffer out = output(HIDDEN);
            add("embed " + type, out, Finding.FP32, new Op.Embed(weight(type, TOKENS, HIDDEN), out));
        }
        Buffer gathered = output(HIDDEN);
        add("gather", gathered, 0, new Op.Gather(x, gathered, false));
        Buffer joined = input(2 * HIDDEN);
        add("concat", joined, 0, new Op.Concat(x, joined, HIDDEN));
        Buffer normed = output(1024);
        add("rms norm", normed, Finding.FP32, new Op.RmsNorm(input(1024), vector(1024), EPS, normed, 0));
        Buffer heads = output(HIDDEN);
        add("gated norm", heads, Finding.FP32, new Op.GatedNorm(x, input(HIDDEN), vector(128), EPS, heads));
        Buffer gate = input(HIDDEN);
        add("swiglu", gate, Finding.FP32, new Op.SwiGlu(gate, x));
        Buffer sum = input(HIDDEN);
        add("gated add", sum, Finding.FP32, new Op.GatedAdd(x, input(1), sum));
        Buffer decay = input(4);
        add("delta gates", decay, Finding.FP32, new Op.DeltaGates(decay, input(4), vector(4), vector(4)));
    }

    void addMixers() {
        DeltaShape delta = DeltaCheck.SHAPE;
        Buffer keys = output(delta.keyWidth());
        Op convolution = new Op.TreeConvolution(
                delta,
                input(delta.channels()),
                vector((TAPS + 1) * delta.channels()),
                new Region(input(delta.channels()), 0),
                output(delta.keyWidth()),
                keys,
                output(delta.valueWidth()));
        add("tree convolution", keys, Finding.FP32, convolution);
        AttentionShape shape = new AttentionShape(4, 1, 256, 64, 1e7);
        for (StateType type : StateType.values()) {
            Buffer out = output(shape.queryWidth());
            Op attention = new Op.TreeAttention(
                    shape,
                    input(2 * shape.queryWidth()),
                    input(shape.kvWidth()),
                    input(shape.kvWidth()),
                    vector(shape.headDim()),
                    vector(shape.headDim()),
                    EPS,
                    new Region(new Buffer("kv " + type, Buffer.Type.of(type), PAGES, shape.pageElements()), 0),
                    out);
            add("tree attention, " + type, out, type == StateType.BF16 ? Finding.ROUNDED : Finding.FP32, attention);
        }
    }

    /** Adds top-k, and returns the sampling of the same logits, which the CPU back end has no kernel for. */
    Op.Sample addTopK(Limits limits) {
        Buffer logits = input(VOCABULARY);
        Buffer ids = new Buffer("ids", Buffer.Type.I32, ROWS, TOP);
        Buffer scores = output(TOP);
        add("top-k", scores, Finding.FP32, new Op.TopK(logits, ids, scores));
        return new Op.Sample(logits, ids, output(Op.Sample.columns(limits)), 0);
    }

    private void add(String name, Buffer result, double tolerance, Op... ops) {
        cases.add(new Case(name, List.of(ops), result, tolerance));
    }

    private Buffer output(int width) {
        return Buffer.floats("buffer " + buffers++, ROWS, width);
    }

    private Buffer input(int width) {
        inputs.add(output(width));
        return inputs.getLast();
    }

    private float[] vector(int length) {
        return NodeInputs.gaussian(length, random);
    }

    private Weight weight(WeightType type, int rows, int columns) {
        return RandomWeights.of(type, rows, columns, random);
    }

    private Weight square() {
        return weight(WeightType.Q8_0, HIDDEN, HIDDEN);
    }

    private List<Weight> experts() {
        return Stream.generate(this::square).limit(4).toList();
    }
}
