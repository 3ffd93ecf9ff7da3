package io.github.treewy.core.internal.cpu.matmul.packed;

import static io.github.treewy.core.internal.cpu.vector.panama.Simd.FLOATS;
import static io.github.treewy.core.internal.cpu.x86.Routine.argument;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VADDPS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VCVTDQ2PS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VDPBF16PS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VFMADD213PS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VFMADD231PS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VFNMADD231PS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VMOVUPS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VMULPS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPADDD;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPADDW;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPAND;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPDPBUSD;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPDPWSSD;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPMADDWD;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPSLLD;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPSRLD;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPSRLW;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VPSUBD;

import com.github.icedland.iced.x86.MemoryOperand;
import io.github.treewy.core.internal.cpu.x86.Gpr;
import io.github.treewy.core.internal.cpu.x86.InstructionSet;
import io.github.treewy.core.internal.cpu.x86.Routine;
import io.github.treewy.core.internal.cpu.x86.VectorAssembler;
import io.github.treewy.core.internal.weights.BlockFormat;
import java.util.List;
import java.util.Objects;
import java.util.function.BiConsumer;
import java.util.function.IntFunction;

/**
 * Assembles the product of packed weights with a few rows of prepared activations, for any pair of formats.
 *
 * <p>A lane belongs to one weight row, and activations are broadcast, so no sum crosses lanes and each unpacked vector
 * serves every row. A group of columns is summed in registers, scaled, and added to a total on the stack. Every row
 * takes the same steps, so its result is the same in any pass.
 *
 * <p>Arguments: the first tile, the tiles, the blocks of each, the activations, the output, its pitch, all ones to add to
 * the output or else 0, memory to prefetch, and how far that moves on for every four columns.
 */
final class ProductWriter {
    /** A tile is this many vectors of weight rows, so that each broadcast is used twice. */
    private static final int VECTORS = 2;

    private static final int QUAD = 4;
    private static final int WORKING_REGISTERS = 6;

    /** With fewer rows, the extra product for the weights costs what {@link #winograd} saves. */
    private static final int WINOGRAD_ROWS = 4;

    private static final int MOST_ROWS = 12;

    /** Up to here, one chain of products for each sum would leave the processor waiting. */
    private static final int SPLIT_ROWS = 2;

    private static final Gpr OUT = argument(4);
    private static final Gpr AHEAD = argument(7);
    private static final Gpr RECORDS = Gpr.RAX;
    private static final Gpr BLOCKS_LEFT = Gpr.R13;
    private static final Gpr QUADS_LEFT = Gpr.R14;

    private final VectorAssembler asm;
    private final BlockFormat weights;
    private final ActivationFormat activations;
    private final int rows;
    private final BlockReader reader;
    /** Whether odd columns have sums of their own. Integer sums may be split without changing the result. */
    private final boolean split;

    // Vector registers after the sums. The first two are one for each vector of the tile.
    private final int codes;
    private final int operands;
    private final int broadcast;
    private final int temporary;
    /** The sum of the products of neighbouring codes, where {@link #winograd} is used; else -1. */
    private final int crossTerms;

    /** The bytes by which loops have moved {@link #RECORDS} past the block's first record. */
    private int passed;

    private ProductWriter(InstructionSet set, BlockFormat weights, ActivationFormat activations, int rows) {
        asm = new VectorAssembler(set);
        this.weights = weights;
        this.activations = activations;
        this.rows = rows;
        split = activations.valueBytes() == Short.BYTES && activations.integers() && rows <= SPLIT_ROWS;
        codes = VECTORS * rows * (split ? 2 : 1);
        operands = codes + VECTORS;
        broadcast = operands + VECTORS;
        temporary = broadcast + 1;
        crossTerms = activations == ActivationFormat.WINOGRAD_WORDS && rows >= WINOGRAD_ROWS ? temporary + 1 : -1;
        reader = new BlockReader(asm, weights, argument(0), temporary);
    }

    static Routine write(InstructionSet set, BlockFormat weights, ActivationFormat activations, int rows) {
        Objects.checkIndex(rows - 1, maxRows(set));
        return new ProductWriter(set, weights, activations, rows).write();
    }

    static int tileHeight(InstructionSet set) {
        return VECTORS * set.lanes();
    }

    static int maxRows(InstructionSet set) {
        return Math.min(MOST_ROWS, (set.registers() - WORKING_REGISTERS) / VECTORS);
    }

    /** The packed bytes of a tile for every four columns. */
    static int quadBytes(InstructionSet set, BlockFormat weights) {
        return weights.blockBytes() * tileHeight(set) * QUAD / weights.blockColumns();
    }

    private Routine write() {
        asm.repeat(argument(1), () -> {
            asm.zero(temporary);
            for (int sum = 0; sum < VECTORS * rows; sum++) {
                asm.store(total(sum), temporary);
            }
            eachResult((result, _) -> asm.prefetchToWrite(result));
            asm.move(RECORDS, argument(3));
            asm.move(BLOCKS_LEFT, argument(2));
            asm.repeat(BLOCKS_LEFT, this::block);
            storeTotals();
            asm.add(OUT, VECTORS * asm.set().vectorBytes());
        });
        return asm.finish();
    }

    private void block() {
        for (int column = 0; column < weights.blockColumns(); column += weights.groupColumns()) {
            startSums(column);
            for (int at = column; at < column + weights.groupColumns(); ) {
                at += QUAD * quads(at, column + weights.groupColumns());
            }
            addToTotals(column);
        }
        reader.nextBlock();
        asm.add(
                RECORDS,
                weights.blockColumns() / ActivationFormat.BLOCK_COLUMNS * rows * activations.recordBytes() - passed);
        passed = 0;
    }

    /** Integer sums start from the correction for the zero point, which is a power of two. */
    private void startSums(int column) {
        for (int row = 0; row < rows; row++) {
            int sum = VECTORS * row;
            if (activations.integers() && weights.zeroPoint() != 0) {
                int at = activations.negatedSumAt(column % ActivationFormat.BLOCK_COLUMNS, weights.groupColumns());
                asm.broadcast(sum, record(row, column, at));
                asm.immediate(VPSLLD, sum, sum, Integer.numberOfTrailingZeros(weights.zeroPoint()));
                asm.op(VMOVUPS, sum + 1, sum);
            } else {
                asm.zero(sum);
                asm.zero(sum + 1);
            }
            if (crossTerms >= 0) {
                int at = activations.negatedCrossSumAt(column % ActivationFormat.BLOCK_COLUMNS, weights.groupColumns());
                asm.broadcast(broadcast, record(row, column, at));
                asm.op(VPADDD, sum, sum, broadcast);
            }
        }
        if (crossTerms >= 0) {
            asm.zero(crossTerms);
        }
        for (int odd = VECTORS * rows; odd < codes; odd++) {
            asm.zero(odd);
        }
    }

    /** One loop over as many quads of columns as lie at even steps in the block. Returns their number. */
    private int quads(int column, int end) {
        int stride = weights.quantised() ? QUAD : (int) weights.type().bytes(QUAD);
        int even = 1;
        while (column + QUAD * even < end && follows(column + QUAD * even)) {
            even++;
        }
        int count = even;
        if (count == 1) {
            quad(column);
            return 1;
        }
        asm.move(QUADS_LEFT, count);
        asm.repeat(QUADS_LEFT, () -> {
            quad(column);
            reader.step(stride, count);
            asm.add(RECORDS, QUAD * activations.valueBytes());
        });
        passed += count * QUAD * activations.valueBytes();
        return count;
    }

    private boolean follows(int column) {
        IntFunction<List<BlockFormat.Bits>> layout = weights.codes();
        if (layout == null) {
            return true;
        }
        List<BlockFormat.Bits> before = layout.apply(column - QUAD);
        List<BlockFormat.Bits> here = layout.apply(column);
        for (int i = 0; i < here.size(); i++) {
            if (here.get(i).offset() != before.get(i).offset() + QUAD
                    || here.get(i).shift() != before.get(i).shift()) {
                return false;
            }
        }
        return true;
    }

    private void quad(int column) {
        for (int line = 0; line < quadBytes(asm.set(), weights); line += 64) {
            asm.prefetch(AHEAD.at(line));
        }
        asm.add(AHEAD, argument(8));
        IntFunction<List<BlockFormat.Bits>> layout = weights.codes();
        for (int vector = 0; layout != null && vector < VECTORS; vector++) {
            reader.codes(codes + vector, layout.apply(column), vector);
        }
        if (crossTerms >= 0) {
            winograd(column);
            return;
        }
        // An instruction takes 32 bits of activations.
        for (int part = 0; part < activations.valueBytes(); part++) {
            int left = operand(column, part, 0);
            int right = operand(column, part, 1);
            int at = column % ActivationFormat.BLOCK_COLUMNS * activations.valueBytes() + part * Integer.BYTES;
            for (int row = 0; row < rows; row++) {
                asm.broadcast(broadcast, record(row, column, at));
                int sum = VECTORS * (split ? part * rows + row : row);
                multiplyAdd(sum, left);
                multiplyAdd(sum + 1, right);
            }
        }
    }

    /**
     * The first vector of the tile takes Winograd's inner product, {@code (w0 + x1)(w1 + x0) - w0 w1 - x0 x1}, which
     * trades one of two multiplications for two additions. Sums wrap around, and end as exactly the plain ones.
     */
    private void winograd(int column) {
        for (int vector = 0; vector < VECTORS; vector++) {
            asm.immediate(VPSRLW, operands + vector, codes + vector, Byte.SIZE);
            asm.op(VPAND, codes + vector, codes + vector, asm.constant(0x00FF00FF));
        }
        asm.op(VPDPWSSD, crossTerms, codes, operands);
        int at = column % ActivationFormat.BLOCK_COLUMNS * Short.BYTES;
        for (int row = 0; row < rows; row++) {
            asm.broadcast(broadcast, record(row, column, at));
            asm.broadcast(temporary, record(row, column, at + Integer.BYTES));
            asm.op(VPDPWSSD, VECTORS * row + 1, codes + 1, broadcast);
            asm.op(VPDPWSSD, VECTORS * row + 1, operands + 1, temporary);
            asm.op(VPADDW, broadcast, broadcast, operands);
            asm.op(VPADDW, temporary, temporary, codes);
            asm.op(VPDPWSSD, VECTORS * row, broadcast, temporary);
        }
    }

    /** Returns the register with the weights that meet one part of a quad's activations. */
    private int operand(int column, int part, int vector) {
        int from = codes + vector;
        int to = operands + vector;
        switch (activations) {
            case BYTES -> {
                return from;
            }
            case WORDS, WINOGRAD_WORDS, NARROW_WORDS -> {
                if (part == 0) {
                    asm.op(VPAND, to, from, asm.constant(0x00FF00FF));
                } else {
                    asm.immediate(VPSRLW, to, from, Byte.SIZE);
                }
            }
            case BF16_PAIRS -> reader.pair(to, column + 2 * part, vector);
            case FLOATS -> {
                if (weights.floatCodes()) {
                    reader.floatCode(to, from, part);
                } else if (weights.quantised()) {
                    asm.immediate(VPSRLD, to, from, Byte.SIZE * part);
                    asm.op(VPAND, to, to, asm.constant(0xFF));
                    asm.op(VPSUBD, to, to, asm.constant(weights.zeroPoint()));
                    asm.op(VCVTDQ2PS, to, to);
                } else {
                    reader.floats(to, column + part, vector);
                }
            }
        }
        return to;
    }

    private void multiplyAdd(int sum, int operand) {
        switch (activations) {
            case FLOATS -> asm.op(VFMADD231PS, sum, operand, broadcast);
            case BF16_PAIRS -> asm.op(VDPBF16PS, sum, operand, broadcast);
            case BYTES -> asm.op(VPDPBUSD, sum, operand, broadcast);
            case WORDS, WINOGRAD_WORDS, NARROW_WORDS -> {
                if (asm.set().vnni()) {
                    asm.op(VPDPWSSD, sum, operand, broadcast);
                } else {
                    asm.op(VPMADDWD, temporary, operand, broadcast);
                    asm.op(VPADDD, sum, sum, temporary);
                }
            }
        }
    }

    private void addToTotals(int column) {
        int group = column / weights.groupColumns();
        IntFunction<BlockFormat.Factor> scale = weights.scale();
        IntFunction<BlockFormat.Factor> minimum = weights.minimum();
        for (int vector = 0; scale != null && vector < VECTORS; vector++) {
            reader.factor(codes + vector, scale.apply(group), vector);
            if (minimum != null) {
                reader.factor(operands + vector, minimum.apply(group), vector);
            }
        }
        for (int row = 0; row < rows; row++) {
            if (activations.integers()) {
                asm.broadcast(broadcast, record(row, column, activations.scaleAt()));
            }
            if (crossTerms >= 0) {
                asm.op(VPSUBD, VECTORS * row, VECTORS * row, crossTerms);
            }
            if (minimum != null) {
                loadGroupSum(row, column);
            }
            for (int vector = 0; vector < VECTORS; vector++) {
                int sum = VECTORS * row + vector;
                if (split) {
                    asm.op(VPADDD, sum, sum, VECTORS * rows + sum);
                }
                if (activations.integers()) {
                    asm.op(VCVTDQ2PS, sum, sum);
                    asm.op(VMULPS, sum, sum, broadcast);
                }
                if (scale == null) {
                    asm.op(VADDPS, sum, sum, total(sum));
                } else {
                    asm.op(VFMADD213PS, sum, codes + vector, total(sum));
                }
                if (minimum != null) {
                    asm.op(wholeBlocks() ? VFNMADD231PS : VFMADD231PS, sum, operands + vector, temporary);
                }
                asm.store(total(sum), sum);
            }
        }
    }

    /** The sum of a group's activations, into the temporary. That of half a block comes negated. */
    private void loadGroupSum(int row, int column) {
        if (wholeBlocks()) {
            asm.broadcast(temporary, record(row, column, activations.sumAt()));
            return;
        }
        int at = activations.negatedSumAt(column % ActivationFormat.BLOCK_COLUMNS, weights.groupColumns());
        asm.broadcast(temporary, record(row, column, at));
        if (activations.integers()) {
            asm.op(VCVTDQ2PS, temporary, temporary);
            asm.op(VMULPS, temporary, temporary, broadcast);
        }
    }

    private boolean wholeBlocks() {
        return weights.groupColumns() == ActivationFormat.BLOCK_COLUMNS;
    }

    private void storeTotals() {
        asm.broadcast(broadcast, argument(6));
        eachResult((result, sum) -> {
            asm.op(VPAND, temporary, broadcast, result);
            asm.op(VADDPS, temporary, temporary, sum);
            asm.store(result, temporary);
        });
    }

    private void eachResult(BiConsumer<MemoryOperand, Integer> action) {
        asm.move(Gpr.RDI, OUT);
        for (int row = 0; row < rows; row++) {
            for (int vector = 0; vector < VECTORS; vector++) {
                action.accept(Gpr.RDI.at((long) vector * asm.set().vectorBytes()), VECTORS * row + vector);
            }
            asm.add(Gpr.RDI, argument(5));
        }
    }

    private MemoryOperand total(int sum) {
        return Routine.FRAME.at((long) sum * asm.set().vectorBytes());
    }

    /** A place in the record of a row that holds a column of the block. */
    private MemoryOperand record(int row, int column, int offset) {
        long index = (long) (column / ActivationFormat.BLOCK_COLUMNS) * rows + row;
        return RECORDS.at(index * activations.recordBytes() + offset - passed);
    }
}
