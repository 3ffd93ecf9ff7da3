package io.github.treewy.core.internal.cpu.x86;

import com.github.icedland.iced.x86.Code;
import com.github.icedland.iced.x86.ICRegister;
import com.github.icedland.iced.x86.Instruction;
import com.github.icedland.iced.x86.MemoryOperand;
import com.github.icedland.iced.x86.Register;
import io.github.treewy.core.internal.cpu.memory.Bf16;

/** Vector instructions at the width of one instruction set. Registers are numbers, and the destination comes first. */
public final class VectorAssembler extends Assembler {
    // Predicates of vcmpps.
    private static final int LESS_THAN = 0x11;
    private static final int UNORDERED = 3;

    private final InstructionSet set;

    public VectorAssembler(InstructionSet set) {
        this.set = set;
    }

    public InstructionSet set() {
        return set;
    }

    public static ICRegister xmm(int number) {
        return new ICRegister(Register.XMM0 + number);
    }

    private static ICRegister ymm(int number) {
        return new ICRegister(Register.YMM0 + number);
    }

    private ICRegister vector(int number) {
        return set.wide() ? new ICRegister(Register.ZMM0 + number) : ymm(number);
    }

    public void op(VectorInstruction instruction, int to, int from) {
        emit(Instruction.create(instruction.code(set), vector(to), vector(from)));
    }

    public void op(VectorInstruction instruction, int to, MemoryOperand from) {
        emit(Instruction.create(instruction.code(set), vector(to), from));
    }

    public void op(VectorInstruction instruction, int to, int a, int b) {
        emit(Instruction.create(instruction.code(set), vector(to), vector(a), vector(b)));
    }

    public void op(VectorInstruction instruction, int to, int a, MemoryOperand b) {
        emit(Instruction.create(instruction.code(set), vector(to), vector(a), b));
    }

    /** A shift or a permutation. */
    public void immediate(VectorInstruction instruction, int to, int from, int immediate) {
        emit(Instruction.create(instruction.code(set), vector(to), vector(from), immediate));
    }

    public void zero(int to) {
        op(VectorInstruction.VPXOR, to, to, to);
    }

    public void load(int to, MemoryOperand from) {
        op(VectorInstruction.VMOVUPS, to, from);
    }

    public void store(MemoryOperand to, int from) {
        int code = set.wide() ? Code.EVEX_VMOVUPS_ZMMM512_K1Z_ZMM : Code.VEX_VMOVUPS_YMMM256_YMM;
        emit(Instruction.create(code, to, vector(from)));
    }

    /** Fills lane 0, and clears the others. */
    public void loadLane(int to, MemoryOperand from) {
        emit(Instruction.create(set.wide() ? Code.EVEX_VMOVSS_XMM_K1Z_M32 : Code.VEX_VMOVSS_XMM_M32, xmm(to), from));
    }

    public void storeLane(MemoryOperand to, int from) {
        emit(Instruction.create(set.wide() ? Code.EVEX_VMOVSS_M32_K1_XMM : Code.VEX_VMOVSS_M32_XMM, to, xmm(from)));
    }

    /** Stores lanes that are all below 2^16 as 16 bits each. It overwrites the register. */
    public void storeWords(MemoryOperand to, int from) {
        if (set.wide()) {
            emit(Instruction.create(Code.EVEX_VPMOVDW_YMMM256_K1Z_ZMM, to, vector(from)));
        } else {
            op(VectorInstruction.VPACKUSDW, from, from, from);
            immediate(VectorInstruction.VPERMQ, from, from, 0b1000);
            emit(Instruction.create(Code.VEX_VMOVUPS_XMMM128_XMM, to, xmm(from)));
        }
    }

    public void broadcast(int to, MemoryOperand from) {
        op(VectorInstruction.VPBROADCASTD, to, from);
    }

    /** Spreads a register's low 32 bits. */
    public void broadcast(int to, Gpr from) {
        emit(Instruction.create(set.wide() ? Code.EVEX_VMOVD_XMM_RM32 : Code.VEX_VMOVD_XMM_RM32, xmm(to), from.r32()));
        emit(Instruction.create(VectorInstruction.VPBROADCASTD.code(set), vector(to), xmm(to)));
    }

    public void extractLane(Gpr to, int from) {
        emit(Instruction.create(set.wide() ? Code.EVEX_VMOVD_RM32_XMM : Code.VEX_VMOVD_RM32_XMM, to.r32(), xmm(from)));
    }

    /** Combines all lanes, and leaves the result in each. */
    public void reduce(VectorInstruction combine, int values, int temporary) {
        ICRegister from = vector(values);
        if (set.wide()) {
            for (int order : new int[] {0b01001110, 0b10110001}) {
                emit(Instruction.create(
                        Code.EVEX_VSHUFF32X4_ZMM_K1Z_ZMM_ZMMM512B32_IMM8, vector(temporary), from, from, order));
                op(combine, values, values, temporary);
            }
        } else {
            emit(Instruction.create(Code.VEX_VPERM2F128_YMM_YMM_YMMM256_IMM8, vector(temporary), from, from, 1));
            op(combine, values, values, temporary);
        }
        for (int order : new int[] {0b01001110, 0b10110001}) {
            immediate(VectorInstruction.VPERMILPS, temporary, values, order);
            op(combine, values, values, temporary);
        }
    }

    /** Replaces the lanes of {@code to} in which the float {@code a < b}. */
    public void replaceWhereLess(int to, int a, int b, MemoryOperand replacement, int temporary) {
        replaceWhere(LESS_THAN, to, a, b, replacement, temporary);
    }

    /** Replaces the lanes of {@code to} in which {@code a} is NaN. */
    public void replaceWhereNan(int to, int a, MemoryOperand replacement, int temporary) {
        replaceWhere(UNORDERED, to, a, a, replacement, temporary);
    }

    private void replaceWhere(int predicate, int to, int a, int b, MemoryOperand replacement, int temporary) {
        if (set.wide()) {
            emit(Instruction.create(
                    Code.EVEX_VCMPPS_KR_K1_ZMM_ZMMM512B32_IMM8_SAE,
                    new ICRegister(Register.K1),
                    vector(a),
                    vector(b),
                    predicate));
            Instruction masked = Instruction.create(VectorInstruction.VMOVUPS.code(set), vector(to), replacement);
            masked.setOpMask(Register.K1);
            emit(masked);
        } else {
            emit(Instruction.create(Code.VEX_VCMPPS_YMM_YMM_YMMM256_IMM8, ymm(temporary), ymm(a), ymm(b), predicate));
            emit(Instruction.create(
                    Code.VEX_VBLENDVPS_YMM_YMM_YMMM256_YMM, ymm(to), ymm(to), replacement, ymm(temporary)));
        }
    }

    /** {@link Bf16#set}'s rounding, into the low half of each lane of {@code to}. */
    public void roundToBf16(int to, int from, int temporary) {
        immediate(VectorInstruction.VPSRLD, to, from, Short.SIZE);
        op(VectorInstruction.VPAND, to, to, constant(1));
        op(VectorInstruction.VPADDD, to, to, constant(0x7FFF));
        op(VectorInstruction.VPADDD, to, to, from);
        immediate(VectorInstruction.VPSRLD, to, to, Short.SIZE);
        replaceWhereNan(to, from, constant(Bf16.QUIET_NAN), temporary);
    }
}
