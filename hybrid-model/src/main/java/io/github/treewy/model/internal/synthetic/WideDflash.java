package io.github.treewy.model.internal.synthetic;

import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.WeightDecoder;
import io.github.treewy.model.internal.checkpoint.Checkpoints;
import io.github.treewy.model.internal.checkpoint.DemoModels;
import io.github.treewy.model.internal.checkpoint.DflashCheckpoint;
import io.github.treewy.model.internal.checkpoint.DflashConfig;
import io.github.treewy.model.internal.checkpoint.ModelConfig;
import io.github.treewy.model.internal.checkpoint.ModelWeights;
import io.github.treewy.model.internal.gguf.GgufWriter;
import io.github.treewy.model.internal.io.AtomicFiles;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.stream.IntStream;

/** The demo's block drafter, repeated to the width of {@link WideDemo} as that is, and written as a GGUF in Q8_0. */
public final class WideDflash {
    private static final ModelShape WIDE = ModelShape.QWEN35_0_8B;
    private static final String FAMILY = "dflash.";

    private final GgufWriter file = new GgufWriter();
    private final DflashConfig config;
    private final int copies;
    private final int[] hidden;

    private WideDflash(DflashConfig config) {
        this.config = config;
        copies = WIDE.hidden() / config.hidden();
        hidden = tiled(config.hidden(), WIDE.hidden());
    }

    public static void write(Path path, Path demoFolder) {
        ModelConfig demo = Checkpoints.readConfig(demoFolder.toString());
        try (DflashCheckpoint drafter =
                Checkpoints.openDflash(demoFolder.resolve(DemoModels.DFLASH).toString(), demo)) {
            WideDflash wide = new WideDflash(drafter.config());
            wide.addMetadata();
            wide.addTensors(drafter.weights());
            AtomicFiles.write(path, wide.file);
        }
    }

    /** The wide model has the demo's layers first, and its last one, after the norm, stands for the demo's last. */
    private boolean isLast(int targetLayer) {
        return targetLayer == config.targetDepth() - 1;
    }

    private void addMetadata() {
        AttentionShape shape = config.layers().getFirst();
        file.put("general.architecture", "dflash");
        file.put("general.name", "The block drafter of TreeWY's demo model, repeated to the width of Qwen3.5-0.8B");
        file.put(FAMILY + "block_count", config.layers().size());
        file.put(FAMILY + "block_size", config.blockRows());
        file.put(
                FAMILY + "target_layers",
                config.targetLayers().stream()
                        .mapToInt(layer -> isLast(layer) ? WIDE.layers() : layer + 1)
                        .toArray());
        file.put(FAMILY + "embedding_length", WIDE.hidden());
        file.put(FAMILY + "feed_forward_length", WIDE.feedForward());
        file.put(FAMILY + "attention.head_count", copies * shape.heads());
        file.put(FAMILY + "attention.head_count_kv", copies * shape.kvHeads());
        file.put(FAMILY + "attention.key_length", shape.headDim());
        file.put(FAMILY + "attention.layer_norm_rms_epsilon", config.eps());
        file.put(FAMILY + "attention.sliding_window", shape.window());
        file.put(
                FAMILY + "attention.sliding_window_pattern",
                config.layers().stream().mapToInt(it -> it.window() > 0 ? 1 : 0).toArray());
        file.put(FAMILY + "rope.freq_base", (float) shape.ropeTheta());
        file.put("tokenizer.ggml.mask_token_id", config.maskToken());
    }

    private void addTensors(ModelWeights.Dflash weights) {
        addProjection(weights.fc());
        vector("enc.output_norm", weights.contextNorm(), hidden, 1);
        vector("output_norm", weights.norm(), hidden, 1f / copies);
        for (int layer = 0; layer < weights.blocks().size(); layer++) {
            String to = "blk." + layer + ".";
            ModelWeights.Block block = weights.blocks().get(layer);
            ModelWeights.Attention attention = (ModelWeights.Attention) block.mixer();
            ModelWeights.Dense mlp = (ModelWeights.Dense) block.mlp();
            AttentionShape shape = config.layers().get(layer);
            int[] queries = tiled(shape.queryWidth(), copies * shape.queryWidth());
            int[] keys = tiled(shape.kvWidth(), copies * shape.kvWidth());
            int[] head = tiled(shape.headDim(), shape.headDim());
            int[] units = tiled(config.feedForward(), WIDE.feedForward());
            vector(to + "attn_norm", block.mixerNorm(), hidden, 1);
            matrix(to + "attn_q", attention.queryAndGate(), queries, hidden);
            matrix(to + "attn_k", attention.k(), keys, hidden);
            matrix(to + "attn_v", attention.v(), keys, hidden);
            vector(to + "attn_q_norm", attention.queryNorm(), head, 1);
            vector(to + "attn_k_norm", attention.keyNorm(), head, 1);
            matrix(to + "attn_output", attention.out(), hidden, queries);
            vector(to + "ffn_norm", block.mlpNorm(), hidden, 1);
            matrix(to + "ffn_gate", mlp.gate(), units, hidden);
            matrix(to + "ffn_up", mlp.up(), units, hidden);
            matrix(to + "ffn_down", mlp.down(), hidden, units);
        }
    }

    /** The wide model's last norm is smaller by the number of copies, which its columns make up for. */
    private void addProjection(Weight fc) {
        float[] values = WeightDecoder.decode(fc);
        for (int i = 0; i < values.length; i++) {
            values[i] *= isLast(config.targetLayers().get(i % fc.columns() / config.hidden())) ? copies : 1;
        }
        MemorySegment data = Arena.ofAuto().allocateFrom(ValueLayout.JAVA_FLOAT, values);
        int[] columns = IntStream.range(0, copies * fc.columns())
                .map(i -> i / WIDE.hidden() * config.hidden() + i % config.hidden())
                .toArray();
        matrix("fc", new Weight(WeightType.F32, fc.rows(), fc.columns(), data), hidden, columns);
    }

    private static int[] tiled(int period, int length) {
        return IntStream.range(0, length).map(i -> i % period).toArray();
    }

    private void matrix(String name, Weight source, int[] rows, int[] columns) {
        AtomicFiles.Content content = new RepeatedMatrix(source, rows, columns, 1).quantised(WeightType.Q8_0);
        file.tensor(name + ".weight", WeightType.Q8_0, content, rows.length, columns.length);
    }

    private void vector(String name, float[] source, int[] axis, float scale) {
        ByteBuffer data = ByteBuffer.allocate(axis.length * Float.BYTES).order(ByteOrder.LITTLE_ENDIAN);
        Arrays.stream(axis).forEach(i -> data.putFloat(source[i] * scale));
        file.tensor(name + ".weight", WeightType.F32, out -> out.write(data.array()), axis.length);
    }
}
