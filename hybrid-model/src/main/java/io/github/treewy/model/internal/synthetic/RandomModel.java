package io.github.treewy.model.internal.synthetic;

import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.model.internal.gguf.GgufWriter;
import io.github.treewy.model.internal.io.AtomicFiles;
import java.nio.file.Path;
import java.util.SplittableRandom;

/**
 * Random weights, for benchmarks. The model costs what a real one of its shape costs; its text is noise and its drafts
 * are useless. The same arguments give the same bytes.
 */
public final class RandomModel implements Qwen35Writer.Source {
    private final int vocabulary;
    private final SplittableRandom random = new SplittableRandom(0);

    private RandomModel(int vocabulary) {
        this.vocabulary = vocabulary;
    }

    /** The hidden, feed-forward, query and value widths must be multiples of 32 for Q8_0, and of 256 for Q4_K_M. */
    public static void write(Path path, ModelShape shape, Quantisation quantisation) {
        Qwen35Writer.write(path, shape, quantisation, new RandomModel(shape.vocabulary()));
    }

    @Override
    public String name() {
        return "random weights";
    }

    @Override
    public int context() {
        return 262_144;
    }

    @Override
    public float eps() {
        return 1e-6f;
    }

    @Override
    public void addTokenizer(GgufWriter file) {
        LetterVocabulary.addTo(file, vocabulary);
    }

    /** Scaled so that a normed input gives outputs of deviation 1. */
    @Override
    public AtomicFiles.Content matrix(String name, WeightType type, int rows, int columns) {
        return new RandomBlocks(type, (long) rows * columns, 1 / Math.sqrt(columns), random.nextLong());
    }

    @Override
    public float[] floats(String name, int count) {
        float[] values = new float[count];
        for (int i = 0; i < count; i++) {
            values[i] = (float)
                    switch (name.substring(name.lastIndexOf('_') + 1)) {
                        case "conv1d.weight" -> random.nextDouble(-0.8, 0.8);
                        case "a" -> -Math.exp(random.nextDouble(-4, 1));
                        case "dt.bias" -> random.nextDouble(-1, 1);
                        default -> random.nextDouble(0.8, 1.2);
                    };
        }
        return values;
    }
}
