package io.github.treewy.core.internal.cpu.x86;

import com.github.icedland.iced.x86.Code;
import com.github.icedland.iced.x86.Instruction;
import io.github.treewy.core.internal.cpu.memory.NativeCalls;
import java.lang.invoke.MethodHandle;
import java.util.Arrays;
import java.util.List;
import java.util.Set;

/** Asks the processor which extensions it has, and the system which registers it saves. */
public final class Cpuid {
    // Leaf 0, EBX: the first letters of the vendor.
    private static final int AUTHENTIC_AMD = 0x68747541;
    // Leaf 1, ECX: FMA, OSXSAVE, AVX and F16C.
    private static final int BASIC = 1 << 12 | 1 << 27 | 1 << 28 | 1 << 29;
    // Leaf 7, EBX: AVX2 and BMI2; AVX-512 F, DQ, BW and VL.
    private static final int AVX2 = 1 << 5 | 1 << 8;
    private static final int AVX512 = 1 << 16 | 1 << 17 | 1 << 30 | 1 << 31;
    // Leaf 7, ECX.
    private static final int AVX512_VNNI = 1 << 11;
    // Leaf 7, subleaf 1, EAX.
    private static final int AVX_VNNI = 1 << 4;
    private static final int AVX512_BF16 = 1 << 5;
    // XCR0.
    private static final int YMM_STATE = 0x06;
    private static final int ZMM_STATE = 0xE6;

    private Cpuid() {}

    /**
     * The instruction sets that run here, the best first.
     *
     * @throws UnsupportedOperationException with the reason, if there is none
     */
    public static List<InstructionSet> supported() {
        String system = System.getProperty("os.name");
        String architecture = System.getProperty("os.arch");
        if (!Set.of("amd64", "x86_64").contains(architecture)
                || !Set.of("Linux", "Mac OS X").contains(system)) {
            throw new UnsupportedOperationException(
                    "kernels are assembled for x86-64 Linux and macOS, and this is " + architecture + " " + system);
        }
        MethodHandle eax = query(Code.CPUID, Gpr.RAX);
        MethodHandle ecx = query(Code.CPUID, Gpr.RCX);
        boolean basic = ask(eax, 0, 0) >= 7 && has(ask(ecx, 1, 0), BASIC);
        int state = basic ? ask(query(Code.XGETBV, Gpr.RAX), 0, 0) : 0;
        int features = ask(query(Code.CPUID, Gpr.RBX), 7, 0);
        if (!has(state, YMM_STATE) || !has(features, AVX2)) {
            throw new UnsupportedOperationException("the processor lacks AVX2");
        }
        int later = ask(eax, 7, 0) >= 1 ? ask(eax, 7, 1) : 0;
        boolean wide = has(state, ZMM_STATE) && has(features, AVX512);
        boolean wideVnni = wide && has(ask(ecx, 7, 0), AVX512_VNNI);
        return Arrays.stream(InstructionSet.values())
                .filter(set -> switch (set) {
                    case AVX512_BF16 -> wideVnni && has(later, AVX512_BF16);
                    case AVX512_VNNI -> wideVnni;
                    case AVX512 -> wide;
                    case AVX_VNNI -> has(later, AVX_VNNI);
                    case AVX2 -> true;
                })
                .toList();
    }

    /** Only where {@link #supported} has succeeded. */
    public static boolean isAmd() {
        return Vendor.AMD;
    }

    private static final class Vendor {
        static final boolean AMD = ask(query(Code.CPUID, Gpr.RBX), 0, 0) == AUTHENTIC_AMD;
    }

    private static boolean has(int bits, int wanted) {
        return (bits & wanted) == wanted;
    }

    /** A plain C function of EAX and ECX: a {@link Routine} would need AVX before it is known to be there. */
    private static MethodHandle query(int instruction, Gpr result) {
        Assembler asm = new Assembler();
        asm.move(Gpr.R8, Gpr.RBX);
        asm.move(Gpr.RAX, Gpr.RDI);
        asm.move(Gpr.RCX, Gpr.RSI);
        asm.emit(Instruction.create(instruction));
        asm.move(Gpr.RAX, result);
        asm.move(Gpr.RBX, Gpr.R8);
        return NativeCalls.at(asm.install());
    }

    private static int ask(MethodHandle query, long leaf, long subleaf) {
        try {
            return (int) (long) query.invokeExact(leaf, subleaf, 0L, 0L, 0L, 0L, 0L, 0L, 0L, 0L, 0L);
        } catch (Throwable e) {
            throw new IllegalStateException("the processor could not be asked for its features", e);
        }
    }
}
