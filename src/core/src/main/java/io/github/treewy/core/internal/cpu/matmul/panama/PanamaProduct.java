package io.github.treewy.core.internal.cpu.matmul.panama;

import io.github.treewy.core.internal.cpu.Machine;
import io.github.treewy.core.internal.cpu.matmul.Product;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Lanes;
import io.github.treewy.core.internal.cpu.memory.Memory;
import io.github.treewy.core.internal.cpu.vector.panama.Floats;
import io.github.treewy.core.internal.spi.Weight;
import io.github.treewy.core.internal.weights.WeightDecoder;
import java.util.List;

/**
 * A product on the Vector API, in fp32, on the weights as stored. Few rows go through {@link DotProduct}, more through
 * {@link PanelProduct}.
 */
public final class PanamaProduct implements Product {
    private static final int LAST_COLUMNS_BYTES = Lanes.STEP * Float.BYTES;

    private final List<Weight> weights;
    private final Layout layout;
    private final DotProduct dots;
    private final PanelProduct panels;
    private final int maxRows;
    private final int dotRows;
    private final long lastColumns;

    private PanamaProduct(List<Weight> weights, int maxRows, Machine machine) {
        Weight example = weights.getFirst();
        this.weights = weights;
        this.maxRows = maxRows;
        dotRows = DotProduct.maxRows(example.type());
        layout = new Layout(example);
        dots = new DotProduct(layout, machine);
        panels = new PanelProduct(layout, maxRows, machine);
        lastColumns = machine.scratch("matmul last columns", (long) machine.threads() * LAST_COLUMNS_BYTES);
    }

    public static Product.Factory factory() {
        return new Product.Factory() {
            @Override
            public Product create(List<Weight> weights, int maxRows, Machine machine) {
                return new PanamaProduct(weights, maxRows, machine);
            }

            @Override
            public int tileHeight() {
                return Tile.HEIGHT;
            }
        };
    }

    @Override
    public Object preparationKey() {
        return layout.type();
    }

    @Override
    public long preparedBytes() {
        return Math.max(dots.preparedBytes(dotRows), panels.preparedBytes(maxRows));
    }

    @Override
    public int pieces(int rows) {
        return rows <= dotRows ? 1 : PanelProduct.groups(rows);
    }

    @Override
    public void prepare(long in, int rows, int piece, long prepared) {
        if (rows <= dotRows) {
            dots.prepare(in, rows, prepared);
        } else {
            panels.prepare(in, rows, piece, prepared);
        }
    }

    @Override
    public void multiply(
            int index,
            int first,
            int end,
            long in,
            long prepared,
            int rows,
            long out,
            long outStride,
            boolean accumulate,
            int thread) {
        Weight weight = weights.get(index);
        long from = weight.data().address() + first * layout.rowBytes();
        long to = out + (long) first * Float.BYTES;

        int keep = accumulate ? -1 : 0;
        if (layout.blocks() > 0 && rows <= dotRows) {
            dots.multiply(from, end - first, prepared, rows, to, outStride, keep, thread);
        } else if (layout.blocks() > 0) {
            panels.multiply(from, end - first, prepared, rows, to, outStride, keep, thread);
        }
        if (layout.depth() < weight.columns()) {
            addLastColumns(weight, first, end, in, rows, out, outStride, accumulate || layout.blocks() > 0, thread);
        }
    }

    /** The columns past the last whole step, which no published model has. */
    private void addLastColumns(
            Weight weight,
            int first,
            int end,
            long in,
            int rows,
            long out,
            long outStride,
            boolean accumulate,
            int thread) {
        int count = weight.columns() - layout.depth();
        long decoded = lastColumns + (long) thread * LAST_COLUMNS_BYTES;
        for (int n = first; n < end; n++) {
            for (int i = 0; i < count; i++) {
                Memory.set(decoded + (long) i * Float.BYTES, WeightDecoder.value(weight, n, layout.depth() + i));
            }
            for (int row = 0; row < rows; row++) {
                long to = out + row * outStride + (long) n * Float.BYTES;
                long x = in + row * layout.inStride() + (long) layout.depth() * Float.BYTES;
                Memory.set(to, (accumulate ? Memory.get(to) : 0) + Floats.dot(decoded, x, count));
            }
        }
    }
}
