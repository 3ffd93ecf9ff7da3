package io.github.treewy.core.internal.cpu.x86;

import com.github.icedland.iced.x86.Code;
import com.github.icedland.iced.x86.ICRegister;
import com.github.icedland.iced.x86.Instruction;
import com.github.icedland.iced.x86.MemoryOperand;
import com.github.icedland.iced.x86.Register;
import com.github.icedland.iced.x86.enc.Encoder;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** One routine under construction: its instructions, loops and constants. See {@link Routine} for how it is called. */
public class Assembler {
    /** Code is encoded as if it began here, with its constants just below. */
    private static final long ORIGIN = 1 << 20;

    private static final int CONSTANT_INTS = 16;
    private static final int CONSTANT_BYTES = CONSTANT_INTS * Integer.BYTES;

    private final List<int[]> constants = new ArrayList<>();
    private final Encoder encoder = new Encoder(64, this::append);
    private byte[] code = new byte[1024];
    private int size;

    private void append(byte value) {
        if (size == code.length) {
            code = Arrays.copyOf(code, 2 * size);
        }
        code[size++] = value;
    }

    public final void emit(Instruction instruction) {
        encoder.encode(instruction, ORIGIN + size);
    }

    public final void move(Gpr to, Gpr from) {
        emit(Instruction.create(Code.MOV_R64_RM64, to.r64(), from.r64()));
    }

    public final void move(Gpr to, int value) {
        emit(Instruction.create(Code.MOV_RM64_IMM32, to.r64(), value));
    }

    public final void load(Gpr to, MemoryOperand from) {
        emit(Instruction.create(Code.MOV_R64_RM64, to.r64(), from));
    }

    public final void address(Gpr to, MemoryOperand of) {
        emit(Instruction.create(Code.LEA_R64_M, to.r64(), of));
    }

    public final void add(Gpr to, Gpr other) {
        emit(Instruction.create(Code.ADD_R64_RM64, to.r64(), other.r64()));
    }

    public final void add(Gpr to, int value) {
        if (value != 0) {
            emit(Instruction.create(Code.ADD_RM64_IMM32, to.r64(), value));
        }
    }

    /** Into every level of the cache. No address faults. */
    public final void prefetch(MemoryOperand line) {
        emit(Instruction.create(Code.PREFETCHT0_M8, line));
    }

    /** The same for a line that will be written, which another core may have to give up first. */
    public final void prefetchToWrite(MemoryOperand line) {
        emit(Instruction.create(Code.PREFETCHW_M8, line));
    }

    /** Runs the body {@code counter} times, which must be 1 or more, and leaves the counter at 0. */
    public final void repeat(Gpr counter, Runnable body) {
        long top = ORIGIN + size;
        body.run();
        emit(Instruction.create(Code.DEC_RM64, counter.r64()));
        emit(Instruction.createBranch(Code.JNE_REL32_64, top));
    }

    /** Runs the body for as long as {@code step} can be taken from {@code left}, and takes it after each run. */
    public final void whileAtLeast(Gpr left, int step, Runnable body) {
        emit(Instruction.create(Code.CMP_RM64_IMM32, left.r64(), step));
        emit(Instruction.createBranch(Code.JL_REL32_64, ORIGIN + size));
        int top = size;
        body.run();
        add(left, -step);
        emit(Instruction.create(Code.CMP_RM64_IMM32, left.r64(), step));
        emit(Instruction.createBranch(Code.JGE_REL32_64, ORIGIN + top));
        ByteBuffer.wrap(code).order(ByteOrder.LITTLE_ENDIAN).putInt(top - Integer.BYTES, size - top);
    }

    /** Returns from the routine, unless a short conditional jump is taken. */
    public final void returnUnless(int jump) {
        emit(Instruction.createBranch(jump, ORIGIN + size + 3));
        emit(Instruction.create(Code.RETNQ));
    }

    /** A whole vector in memory, in which these ints repeat. */
    public final MemoryOperand constant(int... pattern) {
        int[] lanes = new int[CONSTANT_INTS];
        for (int lane = 0; lane < lanes.length; lane++) {
            lanes[lane] = pattern[lane % pattern.length];
        }
        int index = 0;
        while (index < constants.size() && !Arrays.equals(constants.get(index), lanes)) {
            index++;
        }
        if (index == constants.size()) {
            constants.add(lanes);
        }
        return new MemoryOperand(new ICRegister(Register.RIP), ORIGIN - (index + 1L) * CONSTANT_BYTES, 8);
    }

    public final MemoryOperand floats(float value) {
        return constant(Float.floatToRawIntBits(value));
    }

    /** Ends the routine, and places it in executable memory for the life of the process. */
    public final Routine finish() {
        return new Routine(install());
    }

    final long install() {
        emit(Instruction.create(Code.RETNQ));
        int entry = constants.size() * CONSTANT_BYTES;
        ByteBuffer image = ByteBuffer.allocate(entry + size).order(ByteOrder.LITTLE_ENDIAN);
        for (int[] constant : constants.reversed()) {
            for (int lane : constant) {
                image.putInt(lane);
            }
        }
        return ExecutableMemory.install(image.put(code, 0, size).array()) + entry;
    }
}
