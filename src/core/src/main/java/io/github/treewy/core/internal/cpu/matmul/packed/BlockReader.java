package io.github.treewy.core.internal.cpu.matmul.packed;

import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VCVTDQ2PS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VCVTPH2PS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VMOVUPS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VMULPS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPAND;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPMOVZXBD;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPMOVZXWD;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPOR;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPSHUFB;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPSLLD;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPSRAD;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPSRLD;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPSUBD;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPXOR;

import com.github.icedland.iced.x86.MemoryOperand;
import io.github.treewy.core.internal.cpu.x86.Gpr;
import io.github.treewy.core.internal.cpu.x86.VectorAssembler;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.BlockFormat;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;

/** Writes the instructions that take a packed block apart, for one of the two vectors of a tile at a time. */
final class BlockReader {
    private final VectorAssembler asm;
    private final BlockFormat format;
    private final Gpr block;
    private final int temporary;

    /** The stored bytes by which loops have moved the pointer past the block's start. */
    private int passed;

    BlockReader(VectorAssembler asm, BlockFormat format, Gpr block, int temporary) {
        this.asm = asm;
        this.format = format;
        this.block = block;
        this.temporary = temporary;
    }

    /** Moves the pointer on by some stored bytes, in a loop that runs so many times. */
    void step(int bytes, int times) {
        asm.add(block, bytes * tileHeight());
        passed += bytes * times;
    }

    void nextBlock() {
        asm.add(block, (format.blockBytes() - passed) * tileHeight());
        passed = 0;
    }

    /** Each lane gets the unsigned codes of four columns. */
    void codes(int to, List<BlockFormat.Bits> bits, int vector) {
        gather(to, bits, 0x01010101, vector);
        byte[] levels = format.levels();
        if (levels != null) {
            int[] table = new int[levels.length / Integer.BYTES];
            ByteBuffer.wrap(levels).order(ByteOrder.LITTLE_ENDIAN).asIntBuffer().get(table);
            asm.load(temporary, asm.constant(table));
            asm.op(VPSHUFB, to, temporary, to);
        }
    }

    /** A column of a float type, as fp32. */
    void floats(int to, int column, int vector) {
        int offset = (int) format.type().bytes(column);
        MemoryOperand field = field(format.fieldAt(offset), vector);
        asm.op(format.type() == WeightType.F16 ? VCVTPH2PS : VMOVUPS, to, field);
        if (format.type() == WeightType.BF16 && column % 2 == 0) {
            asm.immediate(VPSLLD, to, to, Short.SIZE);
        } else if (format.type() == WeightType.BF16) {
            asm.op(VPAND, to, to, asm.constant(0xFFFF0000));
        }
    }

    /** Two columns of BF16. */
    void pair(int to, int column, int vector) {
        asm.load(to, field(Short.BYTES * column, vector));
    }

    /** One of a lane's four E4M3 codes, as fp32. */
    void floatCode(int to, int codes, int part) {
        asm.immediate(VPSLLD, to, codes, 24 - Byte.SIZE * part);
        asm.immediate(VPSRAD, to, to, 4);
        asm.op(VPAND, to, to, asm.constant(0x87F00000));
        asm.op(VMULPS, to, to, asm.floats(BlockFormat.E4M3_GAIN));
    }

    void factor(int to, BlockFormat.Factor factor, int vector) {
        term(to, factor.terms().getFirst(), vector);
        for (BlockFormat.Term term : factor.terms().subList(1, factor.terms().size())) {
            term(temporary, term, vector);
            asm.op(VMULPS, to, to, temporary);
        }
        if (factor.negated()) {
            asm.op(VPXOR, to, to, asm.floats(-0f));
        }
    }

    /** Bits in several places take the temporary, and so must be a factor's first term. */
    private void term(int to, BlockFormat.Term term, int vector) {
        switch (term) {
            case BlockFormat.Half(int offset) -> asm.op(VCVTPH2PS, to, field(offset, vector));
            case BlockFormat.Single(int offset) -> asm.load(to, field(offset, vector));
            case BlockFormat.Whole(List<BlockFormat.Bits> bits, int bias) -> {
                gather(to, bits, 1, vector);
                if (bias != 0) {
                    asm.op(VPSUBD, to, to, asm.constant(bias));
                }
                asm.op(VCVTDQ2PS, to, to);
            }
            case BlockFormat.Minifloat(BlockFormat.Bits bits, float gain) -> {
                gather(to, List.of(bits), 1, vector);
                asm.op(VMULPS, to, to, asm.floats(gain));
            }
        }
    }

    /** Joins bits into the bytes of each lane that {@code ones} has a 1 in. */
    private void gather(int to, List<BlockFormat.Bits> all, int ones, int vector) {
        for (int i = 0; i < all.size(); i++) {
            BlockFormat.Bits bits = all.get(i);
            int into = i == 0 ? to : temporary;
            int start = format.fieldAt(bits.offset());
            int width = format.fieldBytes(start);
            asm.op(width == 1 ? VPMOVZXBD : width == 2 ? VPMOVZXWD : VMOVUPS, into, field(start, vector));
            int down = Byte.SIZE * (bits.offset() - start) + bits.shift() - bits.to();
            if (down != 0) {
                asm.immediate(down > 0 ? VPSRLD : VPSLLD, into, into, Math.abs(down));
            }
            int mask = (((1 << bits.width()) - 1) << bits.to()) * ones;
            if (mask != -1) {
                asm.op(VPAND, into, into, asm.constant(mask));
            }
            if (i > 0) {
                asm.op(VPOR, to, to, into);
            }
        }
    }

    private MemoryOperand field(int start, int vector) {
        return block.at((long) (start - passed) * tileHeight()
                + (long) vector * asm.set().lanes() * format.fieldBytes(start));
    }

    private int tileHeight() {
        return ProductWriter.tileHeight(asm.set());
    }
}
