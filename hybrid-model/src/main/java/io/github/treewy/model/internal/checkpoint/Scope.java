package io.github.treewy.model.internal.checkpoint;

import io.github.treewy.model.internal.io.FileErrors;
import io.github.treewy.model.internal.tensor.MatrixStack;
import java.util.function.IntFunction;

/**
 * The tensors under one prefix, with the differences between the formats' names and values taken out.
 *
 * @param shiftedNorms whether norm weights already hold {@code 1 + w}
 */
record Scope(TensorTable table, Dialect dialect, boolean shiftedNorms, String prefix) {

    enum Dialect {
        HUGGING_FACE,
        /** Hugging Face's names, with channels last in convolutions. */
        MLX,
        GGUF
    }

    Scope(TensorTable table, Dialect dialect, String prefix) {
        this(table, dialect, dialect != Dialect.HUGGING_FACE, prefix);
    }

    Scope at(String otherPrefix) {
        return new Scope(table, dialect, shiftedNorms, otherPrefix);
    }

    Scope withShiftedNorms(boolean shifted) {
        return new Scope(table, dialect, shifted, prefix);
    }

    boolean gguf() {
        return dialect == Dialect.GGUF;
    }

    String name(Part part) {
        return prefix + (gguf() ? part.gguf : part.huggingFace);
    }

    boolean has(Part part) {
        return table.has(name(part));
    }

    MatrixStack matrix(Part part, int rows, int columns) {
        return table.matrix(name(part), rows, columns);
    }

    float[] vector(Part part, int size) {
        return table.floats(name(part), size);
    }

    /** {@code [channels][width]}. */
    float[] convolution(int channels, int width) {
        String name = name(Part.CONVOLUTION);
        return switch (dialect) {
            case HUGGING_FACE -> table.floats(name, channels, 1, width);
            case MLX -> table.floats(name, channels, width, 1);
            case GGUF -> table.floats(name, channels, width);
        };
    }

    /** The factors {@code 1 + w}. */
    float[] norm(Part part, int size) {
        float[] factors = vector(part, size);
        for (int i = 0; !shiftedNorms && i < size; i++) {
            factors[i] += 1;
        }
        return factors;
    }

    /**
     * Whether a block's first norm lies nearer to 1 than to 0. Tools disagree on whether they shift the norms of an MTP
     * head, and their files do not say. A wrong guess costs accepted drafts, and never changes the text.
     */
    boolean normsLookShifted(int size) {
        double sum = 0;
        for (float weight : vector(Part.MIXER_NORM, size)) {
            sum += weight;
        }
        return sum > size / 2.0;
    }

    /** {@code -exp(A_log)}, which a GGUF already holds. */
    float[] decayRates(int heads) {
        float[] rates = vector(Part.DECAY_RATE, heads);
        for (int i = 0; i < heads; i++) {
            rates[i] = gguf() ? rates[i] : (float) -Math.exp(rates[i]);
            if (rates[i] > 0) {
                throw FileErrors.damaged(
                        table.source(),
                        "tensor " + name(Part.DECAY_RATE) + " holds " + rates[i] + ", which cannot be -exp(A_log)");
            }
        }
        return rates;
    }

    /** Ollama's exports leave the suffix out. */
    float[] decayBiases(int heads) {
        String bare = prefix + "ssm_dt";
        return table.floats(table.has(bare) ? bare : name(Part.DECAY_BIAS), heads);
    }

    /** A matrix for each expert, from one tensor or from a tensor each. */
    MatrixStack experts(Part part, int count, int rows, int columns) {
        String projection = part.huggingFace.substring(part.huggingFace.lastIndexOf('.')) + ".weight";
        String mlx = prefix + "mlp.switch_mlp" + projection;
        IntFunction<String> single = expert -> prefix + "mlp.experts." + expert + projection;
        if (table.has(mlx)) {
            return table.stacked(mlx, count, rows, columns);
        }
        return has(part) || (gguf() && !table.has(single.apply(0)))
                ? table.stacked(name(part), count, rows, columns)
                : table.gathered(single, count, rows, columns);
    }
}
