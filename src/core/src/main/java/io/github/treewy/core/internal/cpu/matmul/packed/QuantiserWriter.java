package io.github.treewy.core.internal.cpu.matmul.packed;

import static io.github.treewy.core.internal.cpu.vector.panama.Simd.FLOATS;
import static io.github.treewy.core.internal.cpu.x86.Routine.argument;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VADDPS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VCVTDQ2PS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VCVTPS2DQ;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VDIVPS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VFNMADD231PS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VMULPS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPACKSSDW;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPACKSSWB;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPADDD;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPAND;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPERMD;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPERMILPS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPERMQ;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPMADDWD;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPMAXSD;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPSHUFB;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPSUBD;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPXOR;

import io.github.treewy.core.internal.cpu.x86.Gpr;
import io.github.treewy.core.internal.cpu.x86.InstructionSet;
import io.github.treewy.core.internal.cpu.x86.Routine;
import io.github.treewy.core.internal.cpu.x86.VectorAssembler;

/**
 * Assembles the routine that puts a row of activations into an {@link ActivationFormat}. Its arguments are the row, its
 * blocks, the first record, and the bytes from one record to the next. Every processor runs the same AVX2 code.
 */
final class QuantiserWriter {
    private static final int VECTORS = 4;
    private static final int LOOKAHEAD = 2048;
    private static final Gpr RECORD = argument(2);

    /** A smaller block is scaled as if it held this, so that zeros are not divided by zero. */
    private static final float SMALLEST = 1e-30f;

    private final VectorAssembler asm = new VectorAssembler(InstructionSet.AVX2);
    private final ActivationFormat format;

    private QuantiserWriter(ActivationFormat format) {
        this.format = format;
    }

    static Routine write(ActivationFormat format) {
        return new QuantiserWriter(format).write();
    }

    private Routine write() {
        asm.repeat(argument(1), () -> {
            for (int i = 0; i < VECTORS; i++) {
                asm.load(i, argument(0).at(32L * i));
            }
            for (int line = 0; line < 2; line++) {
                asm.prefetch(argument(0).at(LOOKAHEAD + 64L * line));
                asm.prefetchToWrite(RECORD.at(argument(3), 8, 64L * line));
            }
            switch (format) {
                case FLOATS -> copy();
                case BF16_PAIRS -> roundToBf16();
                case WORDS, WINOGRAD_WORDS, NARROW_WORDS, BYTES -> quantise();
            }
            asm.add(argument(0), ActivationFormat.BLOCK_COLUMNS * Float.BYTES);
            asm.add(RECORD, argument(3));
        });
        return asm.finish();
    }

    private void copy() {
        for (int i = 0; i < VECTORS; i++) {
            asm.store(RECORD.at(32L * i), i);
        }
        asm.op(VADDPS, 0, 0, 1);
        asm.op(VADDPS, 2, 2, 3);
        for (int half = 0; half < 2; half++) {
            asm.op(VPXOR, 1, 2 * half, asm.floats(-0f));
            asm.reduce(VADDPS, 1, 3);
            asm.storeLane(RECORD.at(format.negatedSumAt(16 * half, 16)), 1);
        }
        asm.op(VADDPS, 0, 0, 2);
        asm.reduce(VADDPS, 0, 1);
        asm.storeLane(RECORD.at(format.sumAt()), 0);
    }

    private void roundToBf16() {
        for (int i = 0; i < VECTORS; i++) {
            asm.roundToBf16(4, i, 5);
            asm.storeWords(RECORD.at(16L * i), 4);
        }
    }

    private void quantise() {
        // As integers, the magnitudes of infinity and NaN are the largest, and so they reach the result by the scale.
        asm.load(4, asm.floats(SMALLEST));
        for (int i = 0; i < VECTORS; i++) {
            asm.op(VPAND, 5, i, asm.constant(Integer.MAX_VALUE));
            asm.op(VPMAXSD, 4, 4, 5);
        }
        asm.reduce(VPMAXSD, 4, 5);
        asm.load(6, asm.floats(format.largest()));
        asm.op(VDIVPS, 5, 6, 4);
        asm.op(VDIVPS, 4, 4, 6);
        asm.storeLane(RECORD.at(format.scaleAt()), 4);
        for (int i = 0; i < VECTORS; i++) {
            asm.op(VMULPS, i, i, 5);
            asm.op(VCVTPS2DQ, i, i);
        }
        storeSums(4);
        asm.op(VPACKSSDW, 0, 0, 1);
        asm.op(VPACKSSDW, 1, 2, 3);
        if (format == ActivationFormat.BYTES) {
            asm.op(VPACKSSWB, 0, 0, 1);
            asm.load(1, asm.constant(0, 4, 1, 5, 2, 6, 3, 7));
            asm.op(VPERMD, 0, 1, 0);
            asm.store(RECORD.at(0), 0);
            return;
        }
        for (int i = 0; i < 2; i++) {
            asm.immediate(VPERMQ, i, i, 0b11011000);
            asm.op(VPSHUFB, i, i, asm.constant(0x05040100, 0x07060302, 0x0D0C0908, 0x0F0E0B0A));
            asm.store(RECORD.at(32L * i), i);
        }
        if (format == ActivationFormat.WINOGRAD_WORDS) {
            storeCrossSums();
        }
    }

    private void storeCrossSums() {
        for (int half = 0; half < 2; half++) {
            asm.immediate(VPERMILPS, 2, half, 0b10110001);
            asm.op(VPMADDWD, 2, 2, half);
            asm.op(VPAND, 2, 2, asm.constant(-1, 0));
            asm.zero(half);
            asm.op(VPSUBD, half, half, 2);
            asm.reduce(VPADDD, half, 2);
            asm.storeLane(RECORD.at(format.negatedCrossSumAt(16 * half, 16)), half);
        }
        asm.op(VPADDD, 0, 0, 1);
        asm.storeLane(RECORD.at(format.negatedCrossSumAt(0, ActivationFormat.BLOCK_COLUMNS)), 0);
    }

    private void storeSums(int scale) {
        for (int half = 0; half < 2; half++) {
            int sum = 5 + half;
            asm.zero(sum);
            asm.op(VPSUBD, sum, sum, 2 * half);
            asm.op(VPSUBD, sum, sum, 2 * half + 1);
            asm.reduce(VPADDD, sum, 7);
            asm.storeLane(RECORD.at(format.negatedSumAt(16 * half, 16)), sum);
        }
        asm.op(VPADDD, 5, 5, 6);
        asm.storeLane(RECORD.at(format.negatedSumAt(0, ActivationFormat.BLOCK_COLUMNS)), 5);
        asm.op(VCVTDQ2PS, 5, 5);
        asm.zero(6);
        asm.op(VFNMADD231PS, 6, 5, scale);
        asm.storeLane(RECORD.at(format.sumAt()), 6);
    }
}
