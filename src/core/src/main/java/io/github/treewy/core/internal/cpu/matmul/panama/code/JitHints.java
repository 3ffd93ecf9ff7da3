package io.github.treewy.core.internal.cpu.matmul.panama.code;

import java.lang.classfile.CodeBuilder;
import java.lang.classfile.Label;
import java.lang.classfile.Opcode;
import java.lang.constant.ClassDesc;
import java.lang.constant.ConstantDescs;
import java.lang.constant.MethodTypeDesc;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;

/** Code with no effect, which every kernel starts with to steer HotSpot. A JVM that ignores it is still right. */
final class JitHints {
    /** Each costs C2's parser about 550 nodes. */
    private static final int IDLE_READS = 36;

    static final MemorySegment IDLE = Arena.global().allocate(1);

    private JitHints() {}

    /**
     * An exception handler that is also reached without an exception, which C1 refuses at once and C2 accepts. C1 gains
     * little on vector code and takes long over it. Worse, it may manage a kernel without profiling and then fail with
     * profiling, and HotSpot never moves such a method on to C2.
     */
    static void declineC1(CodeBuilder out) {
        Label start = out.newBoundLabel();
        Label handler = out.aconst_null().newBoundLabel();
        out.pop().exceptionCatchAll(start, handler, handler);
    }

    /** A call whose first address is 0 returns at once. It still counts towards the JIT's threshold. */
    static void returnIfIdle(CodeBuilder out) {
        out.lload(out.parameterSlot(0)).lconst_0().lcmp().ifThen(Opcode.IFEQ, CodeBuilder::return_);
    }

    /**
     * Reads that compile to nothing. After 18,000 nodes C2 puts inlining off to a second phase, and if that limit falls
     * inside a read of several bytes, part of it stays a call, around which all sums are spilled. These reach the limit
     * first, and reads of one byte have no such part.
     */
    static void passInliningLimit(CodeBuilder out) {
        ClassDesc segment = Code.describe(MemorySegment.class);
        ClassDesc layout = Code.describe(ValueLayout.OfByte.class);
        for (int i = 0; i < IDLE_READS; i++) {
            out.getstatic(Code.describe(JitHints.class), "IDLE", segment)
                    .getstatic(Code.describe(ValueLayout.class), "JAVA_BYTE", layout)
                    .lconst_0()
                    .invokeinterface(
                            segment, "get", MethodTypeDesc.of(ConstantDescs.CD_byte, layout, ConstantDescs.CD_long))
                    .pop();
        }
    }
}
