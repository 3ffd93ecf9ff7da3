package io.github.treewy.core.internal.cpu.delta;

import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

import io.github.treewy.core.internal.cpu.CpuMachine;
import io.github.treewy.core.internal.cpu.PartKernel;
import io.github.treewy.core.internal.cpu.memory.Items;
import io.github.treewy.core.internal.cpu.memory.Matrix;
import io.github.treewy.core.internal.cpu.rows.RowKernels;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.DeltaShape;
import io.github.treewy.core.internal.spi.Op;
import java.util.Objects;

/** {@link Op.TreeConvolution}. A part is the q, the k or the v of one row. */
public final class TreeConvolutionKernel extends PartKernel {
    private static final float NORM_EPS = 1e-6f;

    /** Channels from {@code first} that go to one buffer, in heads of norm {@code length}; no norm if that is 0. */
    private record Section(int first, int width, Matrix out, double length) {}

    private final DeltaShape shape;
    private final int taps;
    private final Matrix in;
    private final Items windows;
    private final Section[] sections;

    /** Row j weighs the input j tokens back. */
    private final Matrix weights;

    public TreeConvolutionKernel(Op.TreeConvolution op, CpuMachine machine) {
        super(machine);
        shape = op.shape();
        int channels = shape.channels();
        taps = op.weights().length / channels - 1;
        if (taps < 0 || taps > machine.limits().taps() || op.weights().length % channels != 0) {
            throw new IllegalArgumentException(
                    op.weights().length + " weights do not fit " + channels + " channels and " + machine.limits());
        }
        in = machine.batch(op.in(), channels);
        windows = machine.items(op.windows(), channels).requireF32();
        int keys = shape.keyWidth();
        sections = new Section[] {
            new Section(0, keys, machine.batch(op.q(), keys), 1 / Math.sqrt(shape.dk())),
            new Section(keys, keys, machine.batch(op.k(), keys), 1),
            new Section(2 * keys, shape.valueWidth(), machine.batch(op.v(), shape.valueWidth()), 0)
        };
        float[] byAge = new float[op.weights().length];
        for (int age = 0; age <= taps; age++) {
            for (int channel = 0; channel < channels; channel++) {
                byAge[age * channels + channel] = op.weights()[channel * (taps + 1) + taps - age];
            }
        }
        weights = new Matrix(machine.constant(byAge), (long) channels * Float.BYTES);
    }

    @Override
    protected int parts(BatchMetadata metadata) {
        return metadata.rows() * sections.length;
    }

    @Override
    protected long work(BatchMetadata metadata) {
        return 2L * RowKernels.EXP_COST * metadata.rows() * shape.channels();
    }

    @Override
    protected void run(BatchMetadata metadata, int part, int thread) {
        int row = part % metadata.rows();
        Section section = sections[part / metadata.rows()];
        int first = section.first();
        int width = section.width();
        long out = section.out().row(row);
        VECTOR_OPS.multiply(in.at(row, first), 1, weights.at(0, first), out, width);
        for (int tap = 0; tap < taps; tap++) {
            int source = metadata.row(row, BatchMetadata.TAPS + tap);
            if (source != BatchMetadata.NONE) {
                long input = source >= 0
                        ? in.at(Objects.checkIndex(source, metadata.rows()), first)
                        : windows.at(-2 - source, first);
                VECTOR_OPS.addProduct(input, weights.at(tap + 1, first), out, width);
            }
        }
        VECTOR_OPS.gate(out, out, out, width);
        if (section.length() > 0) {
            normalise(out, section.length());
        }
        int window = metadata.row(row, BatchMetadata.WINDOW);
        if (window != BatchMetadata.NONE) {
            VECTOR_OPS.copy(in.at(row, first), windows.at(window, first), width);
        }
    }

    private void normalise(long heads, double length) {
        int dk = shape.dk();
        for (int head = 0; head < shape.keyHeads(); head++) {
            long x = heads + 4L * head * dk;
            VECTOR_OPS.scale(x, (float) (length / Math.sqrt(VECTOR_OPS.dot(x, x, dk) + NORM_EPS)), x, dk);
        }
    }
}
