package io.github.treewy.core.internal.cpu.matmul;

import io.github.treewy.core.internal.cpu.Kernel;
import io.github.treewy.core.internal.cpu.Machine;
import io.github.treewy.core.internal.cpu.threads.Task;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Op;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/** Consecutive {@link Op.MatMul}s of one input. They share its preparation, and one hand-over to the threads. */
public final class MatMulKernel implements Kernel {
    /** Preparing fewer activations than this is quicker than handing them out. */
    private static final int SHARED_PREPARATION = 1 << 15;

    /** One operation, whose tiles are numbered from {@code firstTile} among those of all. */
    private record Projection(Op.MatMul op, Product product, long prepared, long out, int firstTile) {}

    private final Machine machine;
    private final Projection[] projections;
    /** One projection for each way of preparing the input. */
    private final Projection[] preparers;

    private final Strips strips = new Strips();
    private final Task preparePiece = this::preparePiece;
    private final Task multiplyStrip = this::multiplyStrip;
    private final Op.MatMul first;
    private final long in;
    private final int maxRows;
    private final int tileHeight;
    private final int tiles;
    private int rows;
    private int preparing;

    public MatMulKernel(List<Op.MatMul> ops, Product.Factory products, Machine machine) {
        this.machine = machine;
        first = ops.getFirst();
        int fewest = first.in().rows();
        for (Op.MatMul op : ops) {
            Shapes.requireColumns(first.in(), op.weight().columns());
            Shapes.requireRoom(op.out(), op.column(), op.weight().rows());
            fewest = Math.min(fewest, op.out().rows());
        }
        maxRows = fewest;
        in = machine.address(first.in());
        tileHeight = products.tileHeight();
        projections = new Projection[ops.size()];
        Map<Object, Projection> byKey = new LinkedHashMap<>();
        int tile = 0;
        for (int i = 0; i < projections.length; i++) {
            Op.MatMul op = ops.get(i);
            Product product = products.create(List.of(op.weight()), maxRows, machine);
            Projection same = byKey.get(product.preparationKey());
            long prepared = same != null
                    ? same.prepared
                    : machine.scratch("matmul activations " + byKey.size(), product.preparedBytes());
            projections[i] = new Projection(op, product, prepared, machine.address(op.out()) + 4L * op.column(), tile);
            byKey.putIfAbsent(product.preparationKey(), projections[i]);
            tile += Math.ceilDiv(op.weight().rows(), tileHeight);
        }
        tiles = tile;
        preparers = byKey.values().toArray(new Projection[0]);
    }

    /** Whether an operation may run at the same time as those before it. */
    public static boolean joins(List<Op.MatMul> earlier, Op.MatMul op) {
        for (Op.MatMul other : earlier) {
            boolean apart = !other.out().equals(op.out())
                    || other.column() + other.weight().rows() <= op.column();
            if (!other.in().equals(op.in()) || other.outputs() != op.outputs() || !apart) {
                return false;
            }
        }
        return true;
    }

    @Override
    public void run(BatchMetadata metadata) {
        rows = Objects.checkIndex(first.outputs() ? metadata.outputs() : metadata.rows(), maxRows + 1);
        if (rows == 0) {
            return;
        }
        for (preparing = 0; preparing < preparers.length; preparing++) {
            Projection preparer = preparers[preparing];
            if (rows * first.in().width() < SHARED_PREPARATION) {
                preparer.product.prepare(in, rows, preparer.prepared);
            } else {
                machine.parallel(preparer.product.pieces(rows), preparePiece);
            }
        }
        long work = 0;
        for (Projection projection : projections) {
            work += Strips.work(projection.op.weight(), rows);
        }
        machine.parallel(strips.divide(tiles, work, machine.threads()), multiplyStrip);
    }

    private void preparePiece(int piece, int thread) {
        preparers[preparing].product.prepare(in, rows, piece, preparers[preparing].prepared);
    }

    private void multiplyStrip(int strip, int thread) {
        int start = strips.start(strip);
        int end = strips.start(strip + 1);
        for (Projection projection : projections) {
            Op.MatMul op = projection.op;
            int from = Math.max(0, start - projection.firstTile) * tileHeight;
            int to = Math.min(op.weight().rows(), (end - projection.firstTile) * tileHeight);
            if (from < to) {
                projection.product.multiply(
                        0,
                        from,
                        to,
                        in,
                        projection.prepared,
                        rows,
                        projection.out,
                        4 * op.out().width(),
                        op.accumulate(),
                        thread);
            }
        }
    }
}
