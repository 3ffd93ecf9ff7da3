package io.github.treewy.core.internal.cpu.matmul;

import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

import io.github.treewy.core.internal.cpu.Kernel;
import io.github.treewy.core.internal.cpu.Machine;
import io.github.treewy.core.internal.cpu.threads.Task;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Op;
import io.github.treewy.core.internal.spi.Weight;
import java.util.List;
import java.util.Objects;

/**
 * {@link Op.Experts}. The choices are sorted by expert, so that each expert has consecutive rows of scratch. Threads then
 * share out strips of all chosen experts at once, first of the gate and up weights and then of the down weights.
 */
public final class ExpertsKernel implements Kernel {
    /** Enough strips that the threads finish together. */
    private static final int STRIPS_A_THREAD = 4;

    /** Up to this many rows, one thread copies them quicker than several. */
    private static final int FEW_ROWS = 4;

    private final Op.Experts op;
    private final Machine machine;
    private final Routing routing;
    private final Product gates;
    private final Product ups;
    private final Product downs;
    private final Task gather = this::gather;
    private final Task widen = this::widen;
    private final Task narrow = this::narrow;
    private final Task combine = this::combine;
    private final int maxRows;
    private final int tileHeight;
    private final int width;
    private final int hidden;
    private final long in;
    private final long scores;
    private final long out;
    /** {@code [choices][width]}: each choice's input, and later its result. */
    private final long sorted;

    private final long gate;
    private final long up;
    private final long preparedBytes;
    private final long prepared;
    private int strips;

    public ExpertsKernel(Op.Experts op, Product.Factory products, Machine machine) {
        tileHeight = products.tileHeight();
        this.op = op;
        this.machine = machine;
        int experts = op.gates().size();
        width = op.in().columns();
        hidden = op.gates().getFirst().rows();
        Shapes.requireAlike(op.gates(), experts, hidden, width);
        Shapes.requireAlike(op.ups(), experts, hidden, width);
        Shapes.requireAlike(op.downs(), experts, width, hidden);
        Shapes.requireColumns(op.in(), width);

        Shapes.requireColumns(op.out(), width);
        maxRows = Math.min(op.in().rows(), Math.min(op.scores().rows(), op.out().rows()));
        routing = new Routing(op.scores().columns(), op.firstExpert(), experts, op.active(), op.renormalise(), maxRows);
        gates = products.create(op.gates(), maxRows, machine);
        ups = products.create(op.ups(), maxRows, machine);
        downs = products.create(op.downs(), maxRows, machine);
        in = machine.address(op.in());
        scores = machine.address(op.scores());
        out = machine.address(op.out());
        int choices = Math.multiplyExact(maxRows, op.active());
        sorted = machine.scratch("expert rows", rowAt(0, choices, width));
        gate = machine.scratch("expert gates", rowAt(0, choices, hidden));
        up = machine.scratch("expert ups", rowAt(0, choices, hidden));
        preparedBytes = Math.max(downs.preparedBytes(), Math.max(gates.preparedBytes(), ups.preparedBytes()));
        prepared = machine.scratch("expert activations", machine.threads() * preparedBytes);
    }

    @Override
    public void run(BatchMetadata metadata) {
        int rows = Objects.checkIndex(metadata.rows(), maxRows + 1);
        if (rows == 0) {
            return;
        }
        routing.route(scores, rows);
        if (routing.groups() == 0) {
            return;
        }
        long work = Strips.work(op.gates().getFirst(), 1) * rows * op.active();
        boolean shared = Strips.worthSharing(work) && machine.threads() > 1;
        strips = shared ? Math.ceilDiv(STRIPS_A_THREAD * machine.threads(), routing.groups()) : 1;
        run(gather, rows, shared && rows > FEW_ROWS);
        run(widen, routing.groups() * strips, shared);
        run(narrow, routing.groups() * strips, shared);
        run(combine, rows, shared && rows > FEW_ROWS);
    }

    private void run(Task task, int parts, boolean shared) {
        if (shared) {
            machine.parallel(parts, task);
            return;
        }
        for (int part = 0; part < parts; part++) {
            task.run(part, 0);
        }
    }

    private void gather(int row, int thread) {
        for (int rank = 0; rank < op.active(); rank++) {
            if (routing.position(row, rank) != Routing.ELSEWHERE) {
                VECTOR_OPS.copy(rowAt(in, row, width), rowAt(sorted, routing.position(row, rank), width), width);
            }
        }
    }

    private void widen(int part, int thread) {
        int group = part / strips;
        int first = stripStart(part % strips, hidden);
        int end = stripStart(part % strips + 1, hidden);
        prepare(gates, group, sorted, width, thread);
        multiply(gates, op.gates(), group, first, end, sorted, gate, thread);
        if (!ups.preparationKey().equals(gates.preparationKey())) {
            prepare(ups, group, sorted, width, thread);
        }
        multiply(ups, op.ups(), group, first, end, sorted, up, thread);
        for (int position = routing.start(group); position < routing.start(group + 1); position++) {
            long at = rowAt((long) first * Float.BYTES, position, hidden);
            VECTOR_OPS.gate(gate + at, gate + at, gate + at, end - first);
            VECTOR_OPS.multiply(gate + at, 1, up + at, gate + at, end - first);
        }
    }

    private void narrow(int part, int thread) {
        int group = part / strips;
        int first = stripStart(part % strips, width);
        int end = stripStart(part % strips + 1, width);
        prepare(downs, group, gate, hidden, thread);
        multiply(downs, op.downs(), group, first, end, gate, sorted, thread);
    }

    /** Adds in the order of rank, so that a row's result does not depend on its batch or on the threads. */
    private void combine(int row, int thread) {
        for (int rank = 0; rank < op.active(); rank++) {
            if (routing.position(row, rank) != Routing.ELSEWHERE) {
                long result = rowAt(sorted, routing.position(row, rank), width);
                VECTOR_OPS.addScaled(result, routing.share(row, rank), rowAt(out, row, width), width);
            }
        }
    }

    private void prepare(Product product, int group, long from, int columns, int thread) {
        product.prepare(
                rowAt(from, routing.start(group), columns), routing.size(group), prepared + thread * preparedBytes);
    }

    private void multiply(
            Product product, List<Weight> experts, int group, int first, int end, long from, long to, int thread) {
        Weight weight = experts.getFirst();
        long source = rowAt(from, routing.start(group), weight.columns());
        long target = rowAt(to, routing.start(group), weight.rows());
        product.multiply(
                routing.expert(group),
                first,
                end,
                source,
                prepared + thread * preparedBytes,
                routing.size(group),
                target,
                4L * weight.rows(),
                false,
                thread);
    }

    private int stripStart(int strip, int height) {
        return (int) Math.min(height, (long) Math.ceilDiv(height, tileHeight) * strip / strips * tileHeight);
    }

    private static long rowAt(long matrix, int row, int columns) {
        return matrix + (long) row * columns * Float.BYTES;
    }
}
