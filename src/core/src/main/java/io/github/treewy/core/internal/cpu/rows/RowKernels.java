package io.github.treewy.core.internal.cpu.rows;

import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

import io.github.treewy.core.internal.cpu.CpuMachine;
import io.github.treewy.core.internal.cpu.Kernel;
import io.github.treewy.core.internal.cpu.PartKernel;
import io.github.treewy.core.internal.cpu.memory.Matrix;
import io.github.treewy.core.internal.cpu.memory.Memory;
import io.github.treewy.core.internal.cpu.vector.Exp;
import io.github.treewy.core.internal.cpu.vector.Norms;
import io.github.treewy.core.internal.spi.BatchMetadata;
import io.github.treewy.core.internal.spi.Buffer;
import io.github.treewy.core.internal.spi.Limits;
import io.github.treewy.core.internal.spi.Op;
import java.util.Objects;

/** The operations that treat each row by itself. */
public final class RowKernels {
    // What an element costs, in multiply-adds of a tuned matrix product.
    private static final int LINEAR_COST = 4;
    public static final int EXP_COST = 32;
    private static final int SCALAR_COST = 1000;

    private RowKernels() {}

    @FunctionalInterface
    private interface RowTask {
        void run(BatchMetadata metadata, int row);
    }

    public static Kernel concat(Op.Concat op, CpuMachine machine) {
        int width = op.in().columns();
        Objects.checkFromIndexSize(op.column(), width, op.out().columns());
        Matrix in = machine.batch(op.in(), width);
        Matrix out = machine.batch(op.out(), op.out().width());
        return metadata -> {
            for (int row = 0; row < metadata.rows(); row++) {
                VECTOR_OPS.copy(in.row(row), out.at(row, op.column()), width);
            }
        };
    }

    public static Kernel gather(Op.Gather op, CpuMachine machine) {
        int width = op.in().columns();
        int sources = op.in().rows();
        boolean outputs = op.outputs();
        Limits limits = machine.limits();
        Matrix in = machine.matrix(op.in(), Buffer.Type.F32, sources, width);
        Matrix out = machine.matrix(op.out(), Buffer.Type.F32, outputs ? limits.outputs() : limits.rows(), width);
        return metadata -> {
            for (int row = 0; row < (outputs ? metadata.outputs() : metadata.rows()); row++) {
                int source = outputs ? metadata.output(row) : metadata.row(row, BatchMetadata.SOURCE);
                VECTOR_OPS.copy(in.row(Objects.checkIndex(source, sources)), out.row(row), width);
            }
        };
    }

    public static Kernel rmsNorm(Op.RmsNorm op, CpuMachine machine) {
        int width = op.weight().length;
        Matrix in = machine.batch(op.in(), width);
        Matrix out = machine.batch(op.out(), op.out().width());
        Objects.checkFromIndexSize(op.column(), width, op.out().columns());
        long weight = machine.constant(op.weight());
        return eachRow(
                machine,
                (long) width * LINEAR_COST,
                (metadata, row) -> Norms.rmsNorm(in.row(row), weight, op.eps(), out.at(row, op.column()), width));
    }

    public static Kernel gatedNorm(Op.GatedNorm op, CpuMachine machine) {
        int head = op.weight().length;
        int width = op.in().columns() / head * head;
        Matrix in = machine.batch(op.in(), width);
        Matrix gate = machine.batch(op.gate(), width);
        Matrix out = machine.batch(op.out(), width);
        long weight = machine.constant(op.weight());
        return eachRow(machine, (long) width * EXP_COST, (metadata, row) -> {
            for (int column = 0; column < width; column += head) {
                Norms.rmsNorm(in.at(row, column), weight, op.eps(), out.at(row, column), head);
            }
            VECTOR_OPS.multiply(out.row(row), 1, gate.row(row), out.row(row), width);
            VECTOR_OPS.gate(out.row(row), gate.row(row), out.row(row), width);
        });
    }

    public static Kernel swiGlu(Op.SwiGlu op, CpuMachine machine) {
        int width = op.gate().columns();
        Matrix gate = machine.batch(op.gate(), width);
        Matrix up = machine.batch(op.up(), width);
        return eachRow(machine, (long) width * EXP_COST, (metadata, row) -> {
            VECTOR_OPS.gate(gate.row(row), gate.row(row), gate.row(row), width);
            VECTOR_OPS.multiply(gate.row(row), 1, up.row(row), gate.row(row), width);
        });
    }

    public static Kernel gatedAdd(Op.GatedAdd op, CpuMachine machine) {
        int width = op.in().columns();
        Matrix in = machine.batch(op.in(), width);
        Matrix gate = machine.batch(op.gate(), 1);
        Matrix out = machine.batch(op.out(), width);
        return eachRow(machine, (long) width * LINEAR_COST, (metadata, row) -> {
            VECTOR_OPS.addScaled(in.row(row), Exp.sigmoid(Memory.get(gate.row(row))), out.row(row), width);
        });
    }

    public static Kernel deltaGates(Op.DeltaGates op, CpuMachine machine) {
        float[] rate = op.rate();
        float[] bias = op.bias();
        Matrix a = machine.batch(op.a(), rate.length);
        Matrix b = machine.batch(op.b(), rate.length);
        return eachRow(machine, (long) rate.length * SCALAR_COST, (metadata, row) -> {
            for (int head = 0; head < rate.length; head++) {
                Memory.set(a.at(row, head), rate[head] * softplus(Memory.get(a.at(row, head)) + bias[head]));
                Memory.set(b.at(row, head), Exp.sigmoid(Memory.get(b.at(row, head))));
            }
        });
    }

    private static float softplus(float x) {
        // Math.log is an intrinsic and Math.log1p is not; in fp64 the plain form is exact enough down to -15.
        double small = Math.exp(-Math.abs(x));
        return (float) (Math.max(x, 0) + (x < -15 ? small : Math.log(1 + small)));
    }

    private static Kernel eachRow(CpuMachine machine, long rowWork, RowTask task) {
        return new PartKernel(machine) {
            @Override
            protected int parts(BatchMetadata metadata) {
                return metadata.rows();
            }

            @Override
            protected long work(BatchMetadata metadata) {
                return metadata.rows() * rowWork;
            }

            @Override
            protected void run(BatchMetadata metadata, int row, int thread) {
                task.run(metadata, row);
            }
        };
    }
}
