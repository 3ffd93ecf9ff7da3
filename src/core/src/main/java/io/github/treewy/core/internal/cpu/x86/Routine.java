package io.github.treewy.core.internal.cpu.x86;

import com.github.icedland.iced.x86.Code;
import com.github.icedland.iced.x86.Instruction;
import io.github.treewy.core.internal.cpu.memory.NativeCalls;
import java.lang.invoke.MethodHandle;
import java.util.List;

/**
 * Assembled code. It finds its arguments in {@link #argument} registers, may overwrite every register, and returns
 * RAX. It checks no bounds.
 *
 * <p>All routines are entered through one stub, so the JVM links and compiles a single downcall, however many there are.
 */
public record Routine(long entry) {
    /** Points at {@link #FRAME_BYTES} of scratch on the stack, aligned to a vector. */
    public static final Gpr FRAME = Gpr.R15;

    public static final int FRAME_BYTES = 2048;

    /** The stub's own first argument is the entry, in RDI. System V passes the next five in registers too. */
    private static final List<Gpr> ARGUMENTS =
            List.of(Gpr.RSI, Gpr.RDX, Gpr.RCX, Gpr.R8, Gpr.R9, Gpr.R10, Gpr.R11, Gpr.RBX, Gpr.RBP, Gpr.R12);

    private static final int IN_REGISTERS = 5;
    private static final List<Gpr> SAVED = List.of(Gpr.RBX, Gpr.RBP, Gpr.R12, Gpr.R13, Gpr.R14, Gpr.R15);

    /** RAX, RDI, R13 and R14 hold no argument. */
    public static Gpr argument(int index) {
        return ARGUMENTS.get(index);
    }

    public long call(long a, long b, long c, long d, long e) {
        return call(a, b, c, d, e, 0, 0, 0, 0, 0);
    }

    public long call(long a, long b, long c, long d, long e, long f, long g, long h, long i, long j) {
        try {
            return (long) Stub.HANDLE.invokeExact(entry, a, b, c, d, e, f, g, h, i, j);
        } catch (Throwable thrown) {
            throw new IllegalStateException("a call of assembled code failed", thrown);
        }
    }

    private static final class Stub {
        static final MethodHandle HANDLE = NativeCalls.at(write());

        private static long write() {
            Assembler asm = new Assembler();
            for (Gpr saved : SAVED) {
                asm.emit(Instruction.create(Code.PUSH_R64, saved.r64()));
            }
            for (int i = IN_REGISTERS; i < ARGUMENTS.size(); i++) {
                asm.load(argument(i), Gpr.RSP.at((SAVED.size() + 1L + i - IN_REGISTERS) * Long.BYTES));
            }
            asm.move(FRAME, Gpr.RSP);
            asm.add(FRAME, -FRAME_BYTES);
            asm.emit(Instruction.create(Code.AND_RM64_IMM32, FRAME.r64(), -64));
            asm.add(Gpr.RSP, -FRAME_BYTES - 64);
            asm.emit(Instruction.create(Code.CALL_RM64, Gpr.RDI.r64()));
            asm.add(Gpr.RSP, FRAME_BYTES + 64);
            asm.emit(Instruction.create(Code.VEX_VZEROUPPER));
            for (Gpr saved : SAVED.reversed()) {
                asm.emit(Instruction.create(Code.POP_R64, saved.r64()));
            }
            return asm.install();
        }
    }
}
