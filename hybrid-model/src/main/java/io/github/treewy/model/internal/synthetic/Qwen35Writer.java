package io.github.treewy.model.internal.synthetic;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.model.internal.gguf.GgufWriter;
import io.github.treewy.model.internal.io.AtomicFiles;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.Arrays;

/** Writes a dense Qwen3.5 with an MTP head as a GGUF, with the tensors that llama.cpp's converter would give it. */
final class Qwen35Writer {
    private static final int ATTENTION_INTERVAL = 4;
    private static final int CONVOLUTION_WIDTH = 4;

    /** What fills the file. Tensors are asked for by their names in it. */
    interface Source {
        String name();

        int context();

        float eps();

        void addTokenizer(GgufWriter file);

        AtomicFiles.Content matrix(String name, WeightType type, int rows, int columns);

        float[] floats(String name, int count);
    }

    private final ModelShape shape;
    private final Quantisation quantisation;
    private final Source source;
    private final GgufWriter file = new GgufWriter();

    private Qwen35Writer(ModelShape shape, Quantisation quantisation, Source source) {
        this.shape = shape;
        this.quantisation = quantisation;
        this.source = source;
    }

    static void write(Path path, ModelShape shape, Quantisation quantisation, Source source) {
        Qwen35Writer writer = new Qwen35Writer(shape, quantisation, source);
        writer.addMetadata();
        writer.addTensors();
        AtomicFiles.write(path, writer.file);
    }

    private void addMetadata() {
        AttentionShape attention = shape.attention();
        int pairs = attention.rotaryDim() / 2;
        file.put("general.architecture", "qwen35");
        file.put("general.name", source.name());
        file.put("general.file_type", quantisation.fileType);
        file.put("general.quantization_version", 2);
        file.put("qwen35.block_count", shape.layers() + 1);
        file.put("qwen35.nextn_predict_layers", 1);
        file.put("qwen35.full_attention_interval", ATTENTION_INTERVAL);
        file.put("qwen35.context_length", source.context());
        file.put("qwen35.embedding_length", shape.hidden());
        file.put("qwen35.feed_forward_length", shape.feedForward());
        file.put("qwen35.attention.head_count", attention.heads());
        file.put("qwen35.attention.head_count_kv", attention.kvHeads());
        file.put("qwen35.attention.key_length", attention.headDim());
        file.put("qwen35.attention.value_length", attention.headDim());
        file.put("qwen35.attention.layer_norm_rms_epsilon", source.eps());
        file.put("qwen35.rope.freq_base", (float) attention.ropeTheta());
        file.put("qwen35.rope.dimension_count", attention.rotaryDim());
        file.put("qwen35.rope.dimension_sections", new int[] {(pairs + 2) / 3, (pairs + 1) / 3, pairs / 3, 0});
        file.put("qwen35.ssm.conv_kernel", CONVOLUTION_WIDTH);
        file.put("qwen35.ssm.state_size", shape.delta().dk());
        file.put("qwen35.ssm.group_count", shape.delta().keyHeads());
        file.put("qwen35.ssm.time_step_rank", shape.delta().valueHeads());
        file.put("qwen35.ssm.inner_size", shape.delta().valueWidth());
        source.addTokenizer(file);
    }

    private void addTensors() {
        matrix("token_embd", quantisation.finer, shape.vocabulary(), shape.hidden());
        norm("output_norm", shape.hidden());
        for (int layer = 0; layer <= shape.layers(); layer++) {
            String block = "blk." + layer + ".";
            norm(block + "attn_norm", shape.hidden());
            if (layer == shape.layers() || (layer + 1) % ATTENTION_INTERVAL == 0) {
                addAttention(block, sensitiveType(layer));
            } else {
                addGatedDelta(block, sensitiveType(layer));
            }
            norm(block + "post_attention_norm", shape.hidden());
            matrix(block + "ffn_gate", quantisation.usual, shape.feedForward(), shape.hidden());
            matrix(block + "ffn_up", quantisation.usual, shape.feedForward(), shape.hidden());
            matrix(block + "ffn_down", sensitiveType(layer), shape.hidden(), shape.feedForward());
        }
        String mtp = "blk." + shape.layers() + ".nextn.";
        matrix(mtp + "eh_proj", quantisation.usual, shape.hidden(), 2 * shape.hidden());
        norm(mtp + "enorm", shape.hidden());
        norm(mtp + "hnorm", shape.hidden());
        norm(mtp + "shared_head_norm", shape.hidden());
    }

    /** Value and down projections are finer in the outer eighths of the blocks, and in every third block between. */
    private WeightType sensitiveType(int layer) {
        int blocks = shape.layers() + 1;
        int inner = layer - blocks / 8;
        boolean usual = inner >= 0 && layer < blocks * 7 / 8 && inner % 3 < 2;
        return usual ? quantisation.usual : quantisation.finer;
    }

    private void addAttention(String block, WeightType valueType) {
        AttentionShape attention = shape.attention();
        matrix(block + "attn_q", quantisation.usual, 2 * attention.queryWidth(), shape.hidden());
        matrix(block + "attn_k", quantisation.usual, attention.kvWidth(), shape.hidden());
        matrix(block + "attn_v", valueType, attention.kvWidth(), shape.hidden());
        norm(block + "attn_q_norm", attention.headDim());
        norm(block + "attn_k_norm", attention.headDim());
        matrix(block + "attn_output", quantisation.usual, shape.hidden(), attention.queryWidth());
    }

    private void addGatedDelta(String block, WeightType valueType) {
        DeltaShape delta = shape.delta();
        matrix(block + "attn_qkv", valueType, delta.channels(), shape.hidden());
        matrix(block + "attn_gate", quantisation.usual, delta.valueWidth(), shape.hidden());
        matrix(block + "ssm_alpha", quantisation.usual, delta.valueHeads(), shape.hidden());
        matrix(block + "ssm_beta", quantisation.usual, delta.valueHeads(), shape.hidden());
        floats(block + "ssm_conv1d.weight", delta.channels(), CONVOLUTION_WIDTH);
        floats(block + "ssm_a", delta.valueHeads());
        floats(block + "ssm_dt.bias", delta.valueHeads());
        norm(block + "ssm_norm", delta.dv());
        matrix(block + "ssm_out", quantisation.usual, shape.hidden(), delta.valueWidth());
    }

    private void matrix(String name, WeightType type, int rows, int columns) {
        if (columns % type.blockValues() != 0) {
            throw new BadInputException("a " + quantisation + " model needs widths that are multiples of "
                    + type.blockValues() + ", but " + name + " has " + columns + " columns");
        }
        file.tensor(name + ".weight", type, source.matrix(name + ".weight", type, rows, columns), rows, columns);
    }

    private void norm(String name, int size) {
        floats(name + ".weight", size);
    }

    private void floats(String name, long... sizes) {
        int count = Math.toIntExact(Arrays.stream(sizes).reduce(1, Math::multiplyExact));
        ByteBuffer data = ByteBuffer.allocate(count * Float.BYTES).order(ByteOrder.LITTLE_ENDIAN);
        data.asFloatBuffer().put(source.floats(name, count));
        file.tensor(name, WeightType.F32, out -> out.write(data.array()), sizes);
    }
}
