package io.github.treewy.core.internal.cpu.matmul.packed;

import io.github.treewy.core.Activations;
import io.github.treewy.core.internal.cpu.Machine;
import io.github.treewy.core.internal.cpu.matmul.Product;
import io.github.treewy.core.internal.cpu.x86.Processor;
import io.github.treewy.core.internal.spi.Weight;
import java.util.List;

/**
 * For weights that do not fit in memory. They stay in their file, whose pages the system can drop and read again, and
 * each product packs a few tiles at a time. The results are those of {@link PackedWeights}.
 */
public record StreamedWeights(Processor processor, Activations activations) implements Product.Factory {
    private static final int TILES = 4;

    @Override
    public Product create(List<Weight> weights, int maxRows, Machine machine) {
        return new Repacking(this, weights, maxRows, machine);
    }

    @Override
    public int tileHeight() {
        return ProductWriter.tileHeight(processor.set());
    }

    static final class Repacking extends PackedProduct {
        private final List<Weight> weights;
        private final Packer packer;
        private final int height;
        private final long threadBytes;
        private final long scratch;

        Repacking(StreamedWeights factory, List<Weight> weights, int maxRows, Machine machine) {
            super(factory.processor, factory.activations, weights.getFirst(), new long[0], maxRows, machine);
            this.weights = weights;
            packer = new Packer(factory.tileHeight());
            height = TILES * factory.tileHeight();
            threadBytes = TILES * packer.packedBytes(weights.getFirst().slice(0, 1));
            scratch = machine.scratch("streamed tiles", machine.threads() * threadBytes);
        }

        @Override
        public void multiply(
                int weight,
                int first,
                int end,
                long in,
                long prepared,
                int rows,
                long out,
                long outPitch,
                boolean accumulate,
                int thread) {
            long tiles = scratch + thread * threadBytes;
            for (int row = first; row < end; row += height) {
                int count = Math.min(height, end - row);
                packer.pack(weights.get(weight).slice(row, count), tiles);
                multiplyTiles(tiles, 0, count, prepared, rows, out + 4L * row, outPitch, accumulate, thread);
            }
        }
    }
}
