package io.github.treewy.model.internal.synthetic;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.model.internal.checkpoint.Checkpoint;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import io.github.treewy.model.internal.checkpoint.ModelWeights;
import io.github.treewy.model.internal.gguf.GgufWriter;
import io.github.treewy.model.internal.io.AtomicFiles;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.function.IntToDoubleFunction;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;

/**
 * The trained demo model, repeated into the shape of Qwen3.5-0.8B. It computes nearly the demo's function at the larger
 * model's cost, so its drafts are accepted as a trained model's are while its weights stream from memory.
 *
 * <p>Every axis is a list of the demo's indices. A matrix divides each column by the number of its copies. The layers
 * past the demo's repeat them, with next to no output, and the tokens past its vocabulary are padding.
 */
public final class WideDemo implements Qwen35Writer.Source {
    private static final ModelShape WIDE = ModelShape.QWEN35_0_8B;
    private static final int DEMO_HIDDEN = 128;
    private static final int DEMO_HEAD = 32;
    private static final int HEAD_COPIES = WIDE.attention().headDim() / DEMO_HEAD;
    /** The embedding is this much larger, and the last norm smaller, to keep the tied head's columns whole. */
    private static final int HIDDEN_COPIES = WIDE.hidden() / DEMO_HIDDEN;

    private static final float IDLE_LAYER = 1e-3f;

    private static final int[] HIDDEN = axis(WIDE.hidden(), i -> i % DEMO_HIDDEN);
    private static final int[] VALUE_HEADS = axis(16, head -> head % 4);
    private static final int[] KEYS = axis(2048, i -> VALUE_HEADS[i / 128] / 2 * DEMO_HEAD + i % DEMO_HEAD);
    private static final int[] VALUES = axis(2048, i -> VALUE_HEADS[i / 128] * DEMO_HEAD + i % DEMO_HEAD);
    private static final int[] CHANNELS = axis(6144, i -> i / 2048 * 64 + (i < 4096 ? KEYS : VALUES)[i % 2048]);
    private static final int[] HEAD = axis(256, i -> i / HEAD_COPIES);
    private static final int[] QUERIES_AND_GATES = axis(4096, i -> i / 1024 * 64 + i % 512 / HEAD_COPIES);
    private static final int[] KV = axis(512, i -> i / HEAD_COPIES);
    private static final int[] ATTENDED = axis(2048, i -> i / 512 * DEMO_HEAD + HEAD[i % 256]);

    private final Path folder;
    private final Checkpoint demo;
    private final Map<String, RepeatedMatrix> matrices = new HashMap<>();
    private final Map<String, float[]> vectors = new HashMap<>();

    private WideDemo(Path folder, Checkpoint demo) {
        this.folder = folder;
        this.demo = demo;
        ModelWeights weights = demo.weights();
        ModelConfig config = demo.config();
        ModelWeights.Mtp head = weights.mtp();
        if (head == null
                || config.hidden() != DEMO_HIDDEN
                || weights.blocks().size() != 8
                || !config.delta().equals(new DeltaShape(2, 4, DEMO_HEAD, DEMO_HEAD))
                || config.attention().queryWidth() != 4 * DEMO_HEAD) {
            throw new BadInputException(folder + " is not the demo model; install TreeWY again");
        }
        int known = config.vocabulary();
        matrix(
                "token_embd",
                weights.embedding(),
                axis(WIDE.vocabulary(), i -> i < known ? i : known + i % known),
                HIDDEN,
                HIDDEN_COPIES);
        vector("output_norm.weight", weights.finalNorm(), HIDDEN, _ -> 1.0 / HIDDEN_COPIES);
        for (int layer = 0; layer < WIDE.layers(); layer++) {
            block("blk." + layer + ".", weights.blocks().get(layer % 8), layer < 8 ? 1 : IDLE_LAYER);
        }
        String last = "blk." + WIDE.layers() + ".";
        block(last, head.block(), 1);
        matrix(last + "nextn.eh_proj", head.fc(), HIDDEN, axis(2048, i -> i / 1024 * DEMO_HIDDEN + i % DEMO_HIDDEN), 1);
        vector(last + "nextn.enorm.weight", head.embeddingNorm(), HIDDEN);
        vector(last + "nextn.hnorm.weight", head.hiddenNorm(), HIDDEN);
        vector(last + "nextn.shared_head_norm.weight", head.norm(), HIDDEN, _ -> 1.0 / HIDDEN_COPIES);
    }

    public static void write(Path file, Path demoFolder, Quantisation quantisation) {
        try (Checkpoint demo = Checkpoints.open(demoFolder)) {
            AttentionShape wide = WIDE.attention();
            AttentionShape attention = new AttentionShape(
                    wide.heads(),
                    wide.kvHeads(),
                    wide.headDim(),
                    wide.rotaryDim(),
                    demo.config().attention().ropeTheta());
            ModelShape shape = new ModelShape(
                    WIDE.vocabulary(), WIDE.hidden(), WIDE.layers(), WIDE.feedForward(), WIDE.delta(), attention);
            Qwen35Writer.write(file, shape, quantisation, new WideDemo(demoFolder, demo));
        }
    }

    private void block(String to, ModelWeights.Block block, float output) {
        vector(to + "attn_norm.weight", block.mixerNorm(), HIDDEN);
        vector(to + "post_attention_norm.weight", block.mlpNorm(), HIDDEN);
        ModelWeights.Dense mlp = (ModelWeights.Dense) block.mlp();
        int[] units = axis(WIDE.feedForward(), i -> i % mlp.gate().rows());
        matrix(to + "ffn_gate", mlp.gate(), units, HIDDEN, 1);
        matrix(to + "ffn_up", mlp.up(), units, HIDDEN, 1);
        matrix(to + "ffn_down", mlp.down(), HIDDEN, units, output);
        switch (block.mixer()) {
            case ModelWeights.GatedDelta mixer -> gatedDelta(to, mixer, output);
            case ModelWeights.Attention mixer -> attention(to, mixer, output);
        }
    }

    private void gatedDelta(String to, ModelWeights.GatedDelta mixer, float output) {
        matrix(to + "attn_qkv", mixer.qkv(), CHANNELS, HIDDEN, 1);
        matrix(to + "attn_gate", mixer.z(), VALUES, HIDDEN, 1);
        matrix(to + "ssm_alpha", mixer.a(), VALUE_HEADS, HIDDEN, 1);
        matrix(to + "ssm_beta", mixer.b(), VALUE_HEADS, HIDDEN, 1);
        matrix(to + "ssm_out", mixer.out(), HIDDEN, VALUES, output);
        vector(
                to + "ssm_conv1d.weight",
                mixer.convolution(),
                axis(4 * CHANNELS.length, i -> 4 * CHANNELS[i / 4] + i % 4));
        vector(to + "ssm_a", mixer.decayRate(), VALUE_HEADS);
        vector(to + "ssm_dt.bias", mixer.decayBias(), VALUE_HEADS);
        vector(to + "ssm_norm.weight", mixer.norm(), axis(128, i -> i % DEMO_HEAD));
    }

    private void attention(String to, ModelWeights.Attention mixer, float output) {
        matrix(to + "attn_q", mixer.queryAndGate(), QUERIES_AND_GATES, HIDDEN, 1);
        matrix(to + "attn_k", mixer.k(), KV, HIDDEN, 1);
        matrix(to + "attn_v", mixer.v(), KV, HIDDEN, 1);
        matrix(to + "attn_output", mixer.out(), HIDDEN, ATTENDED, output);
        // Only the first copy of a rotated dimension turns at the demo's frequency, so it stands for them all.
        double root = Math.sqrt(HEAD_COPIES);
        IntToDoubleFunction rotary = i -> i >= WIDE.attention().rotaryDim() ? 1 : i % HEAD_COPIES == 0 ? root : 0;
        vector(to + "attn_q_norm.weight", mixer.queryNorm(), HEAD, i -> rotary.applyAsDouble(i) / root);
        vector(to + "attn_k_norm.weight", mixer.keyNorm(), HEAD, rotary);
    }

    private static int[] axis(int length, IntUnaryOperator source) {
        return IntStream.range(0, length).map(source).toArray();
    }

    private void matrix(String name, Weight source, int[] rows, int[] columns, float scale) {
        matrices.put(name + ".weight", new RepeatedMatrix(source, rows, columns, scale));
    }

    private void vector(String name, float[] source, int[] axis) {
        vector(name, source, axis, _ -> 1);
    }

    private void vector(String name, float[] source, int[] axis, IntToDoubleFunction scale) {
        float[] values = new float[axis.length];
        for (int i = 0; i < values.length; i++) {
            values[i] = (float) (source[axis[i]] * scale.applyAsDouble(i));
        }
        vectors.put(name, values);
    }

    @Override
    public AtomicFiles.Content matrix(String name, WeightType type, int rows, int columns) {
        return Objects.requireNonNull(matrices.get(name), name).quantised(type);
    }

    @Override
    public float[] floats(String name, int count) {
        return Objects.requireNonNull(vectors.get(name), name);
    }

    @Override
    public String name() {
        return "TreeWY's demo model, repeated into the shape of Qwen3.5-0.8B";
    }

    @Override
    public int context() {
        return demo.config().maxPositions();
    }

    /** Heads four times as wide halve the delta rule's output, and so quarter the mean square that is normed. */
    @Override
    public float eps() {
        return demo.config().eps() / 4;
    }

    @Override
    public void addTokenizer(GgufWriter file) {
        PaddedVocabulary.addTo(file, folder, WIDE.vocabulary());
    }
}
