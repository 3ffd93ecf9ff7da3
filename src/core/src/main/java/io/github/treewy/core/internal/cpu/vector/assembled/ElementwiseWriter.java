package io.github.treewy.core.internal.cpu.vector.assembled;

import static io.github.treewy.core.internal.cpu.x86.Routine.argument;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VADDPS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VFMADD231PS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VFNMADD231PS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VMAXPS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VMULPS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPMOVZXWD;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPSLLD;

import com.github.icedland.iced.x86.Code;
import com.github.icedland.iced.x86.Instruction;
import com.github.icedland.iced.x86.MemoryOperand;
import io.github.treewy.core.internal.cpu.vector.VectorOps;
import io.github.treewy.core.internal.cpu.x86.Gpr;
import io.github.treewy.core.internal.cpu.x86.Routine;
import io.github.treewy.core.internal.cpu.x86.VectorAssembler;
import io.github.treewy.core.internal.cpu.x86.VectorInstruction;
import java.util.function.Consumer;

/** Assembles the loops of {@link VectorOps} that run along one row. Arguments are in the order of its methods. */
record ElementwiseWriter(VectorAssembler asm) {

    Routine copy() {
        return each(2, sweep -> {
            sweep.load(0, argument(0));
            sweep.store(argument(1), 0);
        });
    }

    Routine clear() {
        asm.zero(0);
        return each(1, sweep -> sweep.store(argument(0), 0));
    }

    /** Loads, where a prefetch instruction could be dropped. */
    Routine prefetch() {
        asm.whileAtLeast(argument(1), 64, () -> {
            asm.loadLane(0, argument(0).at(0));
            asm.add(argument(0), 64);
        });
        return asm.finish();
    }

    Routine dot() {
        asm.zero(0);
        return reduction(2, VADDPS, sweep -> {
            sweep.load(1, argument(0));
            sweep.load(2, argument(1));
            asm.op(VFMADD231PS, 0, 1, 2);
        });
    }

    Routine twoDots() {
        asm.zero(0);
        asm.zero(1);
        Sweep.over(
                asm,
                argument(3),
                1,
                sweep -> {
                    sweep.load(2, argument(0));
                    for (int i = 0; i < 2; i++) {
                        sweep.load(3, argument(1 + i));
                        asm.op(VFMADD231PS, i, 2, 3);
                    }
                },
                () -> {
                    asm.reduce(VADDPS, 0, 2);
                    asm.reduce(VADDPS, 1, 2);
                });
        asm.storeLane(argument(4).at(0), 0);
        asm.storeLane(argument(4).at(Long.BYTES), 1);
        return asm.finish();
    }

    Routine max() {
        asm.load(0, asm.floats(Float.NEGATIVE_INFINITY));
        return reduction(1, VMAXPS, sweep -> {
            sweep.load(1, argument(0));
            asm.op(VMAXPS, 0, 1, 0); // With a NaN it gives its last operand.
        });
    }

    Routine indexAbove() {
        asm.broadcast(0, argument(1));
        asm.move(Sweep.INDEX, 0);
        asm.whileAtLeast(argument(2), 1, () -> {
            asm.loadLane(1, argument(0).at(Sweep.INDEX, Float.BYTES, 0));
            asm.emit(Instruction.create(Code.VEX_VUCOMISS_XMM_XMMM32, VectorAssembler.xmm(1), VectorAssembler.xmm(0)));
            asm.returnUnless(Code.JBE_REL8_64);
            asm.add(Sweep.INDEX, 1);
        });
        return asm.finish();
    }

    Routine rotate() {
        return each(4, sweep -> {
            for (int i = 0; i < 4; i++) {
                sweep.load(i, argument(i));
            }
            asm.op(VMULPS, 4, 0, 2);
            asm.op(VFNMADD231PS, 4, 1, 3);
            asm.op(VMULPS, 5, 1, 2);
            asm.op(VFMADD231PS, 5, 0, 3);
            sweep.store(argument(0), 4);
            sweep.store(argument(1), 5);
        });
    }

    /** The count takes the place of the element's size among the arguments. */
    Routine copyStrided(int elementBytes) {
        boolean whole = elementBytes == Float.BYTES;
        asm.whileAtLeast(argument(4), 1, () -> {
            asm.emit(Instruction.create(
                    whole ? Code.MOV_R32_RM32 : Code.MOVZX_R32_RM16,
                    Gpr.RAX.r32(),
                    argument(0).at(0)));
            asm.emit(Instruction.create(
                    whole ? Code.MOV_RM32_R32 : Code.MOV_RM16_R16,
                    argument(2).at(0),
                    whole ? Gpr.RAX.r32() : Gpr.RAX.r16()));
            asm.add(argument(0), argument(1));
            asm.add(argument(2), argument(3));
        });
        return asm.finish();
    }

    Routine scale() {
        asm.broadcast(1, argument(1));
        return each(3, sweep -> {
            sweep.load(0, argument(0));
            asm.op(VMULPS, 0, 0, 1);
            sweep.store(argument(2), 0);
        });
    }

    Routine addScaled() {
        asm.broadcast(1, argument(1));
        return each(3, this::accumulate);
    }

    Routine addProduct() {
        return each(3, sweep -> {
            sweep.load(1, argument(1));
            accumulate(sweep);
        });
    }

    private void accumulate(Sweep sweep) {
        sweep.load(0, argument(0));
        sweep.load(2, argument(2));
        asm.op(VFMADD231PS, 2, 0, 1);
        sweep.store(argument(2), 2);
    }

    Routine multiply() {
        asm.broadcast(1, argument(1));
        return each(4, sweep -> {
            sweep.load(0, argument(0));
            sweep.load(2, argument(2));
            asm.op(VMULPS, 0, 0, 1);
            asm.op(VMULPS, 0, 0, 2);
            sweep.store(argument(3), 0);
        });
    }

    Routine widen() {
        MemoryOperand halves = argument(0).at(Sweep.INDEX, Short.BYTES, 0);
        return each(2, sweep -> {
            if (sweep.scalar()) {
                asm.emit(Instruction.create(Code.MOVZX_R32_RM16, Gpr.RDI.r32(), halves));
                asm.broadcast(0, Gpr.RDI);
            } else {
                asm.op(VPMOVZXWD, 0, halves);
            }
            asm.immediate(VPSLLD, 0, 0, Short.SIZE);
            sweep.store(argument(1), 0);
        });
    }

    Routine narrow() {
        MemoryOperand halves = argument(1).at(Sweep.INDEX, Short.BYTES, 0);
        return each(2, sweep -> {
            sweep.load(1, argument(0));
            asm.roundToBf16(0, 1, 2);
            if (sweep.scalar()) {
                asm.extractLane(Gpr.RDI, 0);
                asm.emit(Instruction.create(Code.MOV_RM16_R16, halves, Gpr.RDI.r16()));
            } else {
                asm.storeWords(halves, 0);
            }
        });
    }

    private Routine each(int lengthArgument, Consumer<Sweep> body) {
        Sweep.over(asm, argument(lengthArgument), 1, body);
        return asm.finish();
    }

    /** Returns the bits of register 0, into which the body gathers. */
    private Routine reduction(int lengthArgument, VectorInstruction combine, Consumer<Sweep> body) {
        Sweep.over(asm, argument(lengthArgument), 1, body, () -> asm.reduce(combine, 0, 1));
        asm.extractLane(Gpr.RAX, 0);
        return asm.finish();
    }
}
