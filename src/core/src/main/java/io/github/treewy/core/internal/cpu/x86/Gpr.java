package io.github.treewy.core.internal.cpu.x86;

import com.github.icedland.iced.x86.ICRegister;
import com.github.icedland.iced.x86.MemoryOperand;
import com.github.icedland.iced.x86.Register;

/** A general-purpose register. */
public enum Gpr {
    RAX(Register.RAX, Register.EAX, Register.AX, Register.AL),
    RBX(Register.RBX, Register.EBX, Register.BX, Register.BL),
    RCX(Register.RCX, Register.ECX, Register.CX, Register.CL),
    RDX(Register.RDX, Register.EDX, Register.DX, Register.DL),
    RSI(Register.RSI, Register.ESI, Register.SI, Register.SIL),
    RDI(Register.RDI, Register.EDI, Register.DI, Register.DIL),
    RBP(Register.RBP, Register.EBP, Register.BP, Register.BPL),
    RSP(Register.RSP, Register.ESP, Register.SP, Register.SPL),
    R8(Register.R8, Register.R8D, Register.R8W, Register.R8L),
    R9(Register.R9, Register.R9D, Register.R9W, Register.R9L),
    R10(Register.R10, Register.R10D, Register.R10W, Register.R10L),
    R11(Register.R11, Register.R11D, Register.R11W, Register.R11L),
    R12(Register.R12, Register.R12D, Register.R12W, Register.R12L),
    R13(Register.R13, Register.R13D, Register.R13W, Register.R13L),
    R14(Register.R14, Register.R14D, Register.R14W, Register.R14L),
    R15(Register.R15, Register.R15D, Register.R15W, Register.R15L);

    private final int quadword;
    private final int doubleword;
    private final int word;
    private final int lowByte;

    Gpr(int quadword, int doubleword, int word, int lowByte) {
        this.quadword = quadword;
        this.doubleword = doubleword;
        this.word = word;
        this.lowByte = lowByte;
    }

    /** The memory that it points at, plus a displacement. */
    public MemoryOperand at(long displacement) {
        return new MemoryOperand(r64(), displacement, 1);
    }

    public MemoryOperand at(Gpr index, int scale, long displacement) {
        return new MemoryOperand(r64(), index.r64(), scale, displacement, 1);
    }

    public ICRegister r64() {
        return new ICRegister(quadword);
    }

    public ICRegister r32() {
        return new ICRegister(doubleword);
    }

    public ICRegister r16() {
        return new ICRegister(word);
    }

    public ICRegister r8() {
        return new ICRegister(lowByte);
    }
}
