package io.github.treewy.core.internal.cpu.matmul.packed;

import static io.github.treewy.core.internal.cpu.x86.Routine.argument;

import com.github.icedland.iced.x86.Code;
import com.github.icedland.iced.x86.ICRegister;
import com.github.icedland.iced.x86.Instruction;
import com.github.icedland.iced.x86.MemoryOperand;
import io.github.treewy.core.internal.cpu.x86.Assembler;
import io.github.treewy.core.internal.cpu.x86.Gpr;
import io.github.treewy.core.internal.cpu.x86.Routine;
import io.github.treewy.core.internal.weights.BlockFormat;

/**
 * Assembles the routine that moves one stored row into its lane of a tile; see {@link BlockFormat}. Its arguments are the
 * row, its blocks, the tile and the lane.
 */
final class PackerWriter {
    private PackerWriter() {}

    static Routine write(BlockFormat format, int tileHeight) {
        Assembler asm = new Assembler();
        asm.repeat(argument(1), () -> {
            for (int at = 0; at < format.blockBytes(); at += format.fieldBytes(at)) {
                moveField(asm, format, at, argument(2).at(argument(3), format.fieldBytes(at), (long) at * tileHeight));
            }
            asm.add(argument(0), format.blockBytes());
            asm.add(argument(2), format.blockBytes() * tileHeight);
        });
        return asm.finish();
    }

    private static void moveField(Assembler asm, BlockFormat format, int at, MemoryOperand to) {
        ICRegister field = Gpr.RAX.r32();
        if (format.fieldBytes(at) == 1) {
            asm.emit(Instruction.create(Code.MOVZX_R32_RM8, field, argument(0).at(at)));
            asm.emit(Instruction.create(Code.MOV_RM8_R8, to, Gpr.RAX.r8()));
            return;
        }
        if (format.fieldBytes(at) == 2) {
            asm.emit(Instruction.create(Code.MOVZX_R32_RM16, field, argument(0).at(at)));
            asm.emit(Instruction.create(Code.MOV_RM16_R16, to, Gpr.RAX.r16()));
            return;
        }
        asm.emit(Instruction.create(Code.MOV_R32_RM32, field, argument(0).at(at)));
        if (format.signed().test(at)) {
            asm.emit(Instruction.create(Code.XOR_RM32_IMM32, field, 0x80808080));
        }
        asm.emit(Instruction.create(Code.MOV_RM32_R32, to, field));
        for (int i = 0; at == format.bitPlane() && i < Integer.BYTES; i++) {
            asm.move(Gpr.RDI, 0x11111111 << i);
            asm.emit(Instruction.create(Code.VEX_PEXT_R32_R32_RM32, Gpr.RDI.r32(), field, Gpr.RDI.r32()));
            asm.emit(Instruction.create(
                    Code.MOV_RM8_R8,
                    new MemoryOperand(to.base, to.index, to.scale, to.displacement + i, 1),
                    Gpr.RDI.r8()));
        }
    }
}
