package io.github.treewy.core.internal.cpu.vector.assembled;

import static io.github.treewy.core.internal.cpu.x86.Routine.argument;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VADDPS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VDIVPS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VFMADD213PS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VFMADD231PS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VFNMADD231PS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VMOVUPS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VMULPS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPSLLD;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPXOR;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VSUBPS;

import com.github.icedland.iced.x86.MemoryOperand;
import io.github.treewy.core.internal.cpu.vector.Exp;
import io.github.treewy.core.internal.cpu.vector.VectorOps;
import io.github.treewy.core.internal.cpu.x86.Gpr;
import io.github.treewy.core.internal.cpu.x86.Routine;
import io.github.treewy.core.internal.cpu.x86.VectorAssembler;
import java.util.function.Consumer;

/**
 * Assembles the loops of {@link VectorOps} that take an exponential. It is a long chain of dependent instructions, so
 * several vectors go through it side by side.
 */
record ExpWriter(VectorAssembler asm) {
    /** The series of exp, from its seventh power down. */
    private static final float[] SERIES = {1f / 5040, 1f / 720, 1f / 120, 1f / 24, 1f / 6, 1f / 2, 1, 1};

    private static final int SUM = 0;
    private static final int SHIFT = 1;
    private static final int CONSTANT = 2;

    /** The registers of one vector. */
    private record Slot(int vector, int x, int result, int biased, int remainder) {}

    Routine expSum() {
        asm.zero(SUM);
        asm.broadcast(SHIFT, argument(1));
        Sweep.over(
                asm,
                argument(3),
                widest(),
                sweep -> {
                    each(sweep, slot -> {
                        sweep.loadAhead(slot.x, argument(0), slot.vector);
                        asm.op(VSUBPS, slot.x, slot.x, SHIFT);
                    });
                    exp(sweep);
                    each(sweep, slot -> {
                        sweep.store(argument(2), slot.vector, slot.result);
                        asm.op(VADDPS, SUM, SUM, slot.result);
                    });
                },
                () -> asm.reduce(VADDPS, SUM, CONSTANT));
        asm.extractLane(Gpr.RAX, SUM);
        return asm.finish();
    }

    Routine gate() {
        Sweep.over(asm, argument(3), widest(), sweep -> {
            each(sweep, slot -> {
                sweep.loadAhead(slot.x, argument(1), slot.vector);
                asm.op(VPXOR, slot.x, slot.x, asm.floats(-0f));
            });
            exp(sweep);
            each(sweep, slot -> {
                asm.op(VADDPS, slot.result, slot.result, asm.floats(1));
                sweep.loadAhead(slot.x, argument(0), slot.vector);
                asm.op(VDIVPS, slot.x, slot.x, slot.result);
                sweep.store(argument(2), slot.vector, slot.x);
            });
        });
        return asm.finish();
    }

    private int widest() {
        return asm.set().registers() / 8;
    }

    /** {@code 2^n exp(r)} with {@code |r| <= ln(2) / 2}. */
    private void exp(Sweep sweep) {
        each(sweep, slot -> {
            asm.load(slot.biased, asm.floats(Exp.ROUNDER));
            asm.op(VFMADD231PS, slot.biased, slot.x, asm.floats(Exp.LOG2_E));
        });
        with(sweep, Exp.ROUNDER, slot -> asm.op(VSUBPS, slot.result, slot.biased, CONSTANT));
        with(sweep, Exp.LN2_HIGH, slot -> {
            asm.op(VMOVUPS, slot.remainder, slot.x);
            asm.op(VFNMADD231PS, slot.remainder, slot.result, CONSTANT);
        });
        with(sweep, Exp.LN2_LOW, slot -> asm.op(VFNMADD231PS, slot.remainder, slot.result, CONSTANT));
        each(sweep, slot -> asm.load(slot.result, asm.floats(SERIES[0])));
        for (int i = 1; i < SERIES.length; i++) {
            with(sweep, SERIES[i], slot -> asm.op(VFMADD213PS, slot.result, slot.remainder, CONSTANT));
        }
        each(sweep, slot -> {
            asm.immediate(VPSLLD, slot.biased, slot.biased, 23);
            asm.op(VMULPS, slot.result, slot.result, slot.biased);
        });
        with(
                sweep,
                -Exp.LIMIT,
                slot -> asm.replaceWhereLess(slot.result, slot.x, CONSTANT, asm.floats(0), slot.biased));
        MemoryOperand infinity = asm.floats(Float.POSITIVE_INFINITY);
        with(sweep, Exp.LIMIT, slot -> asm.replaceWhereLess(slot.result, CONSTANT, slot.x, infinity, slot.biased));
    }

    private void with(Sweep sweep, float constant, Consumer<Slot> step) {
        asm.load(CONSTANT, asm.floats(constant));
        each(sweep, step);
    }

    private static void each(Sweep sweep, Consumer<Slot> step) {
        for (int vector = 0; vector < sweep.vectors(); vector++) {
            int first = CONSTANT + 1 + 4 * vector;
            step.accept(new Slot(vector, first, first + 1, first + 2, first + 3));
        }
    }
}
