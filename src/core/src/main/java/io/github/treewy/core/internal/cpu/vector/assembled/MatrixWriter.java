package io.github.treewy.core.internal.cpu.vector.assembled;

import static io.github.treewy.core.internal.cpu.x86.Routine.argument;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VFMADD231PS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VFNMADD231PS;
import static io.github.treewy.core.internal.cpu.x86.VectorInstruction.VMULPS;

import io.github.treewy.core.internal.cpu.memory.Panel;
import io.github.treewy.core.internal.cpu.vector.VectorOps;
import io.github.treewy.core.internal.cpu.x86.Gpr;
import io.github.treewy.core.internal.cpu.x86.Routine;
import io.github.treewy.core.internal.cpu.x86.VectorAssembler;
import java.util.function.BiConsumer;

/** Assembles the loops of {@link VectorOps} that keep a tile of sums in registers. */
record MatrixWriter(VectorAssembler asm) {
    /** The most rows of one {@link #product}. */
    static final int MAX_ROWS = 6;

    private static final Gpr COUNTER = Gpr.RDI;
    private static final Gpr LEFT = Gpr.R13;
    private static final Gpr RIGHT = Gpr.R14;

    /** Arguments: a, depth, b, bPitch, columns, c, cPitch. */
    Routine product(int rows) {
        int factor = asm.set().registers() - 1;
        Sweep.over(asm, argument(4), Integer.highestOneBit(Math.min(8, factor / (rows + 1))), sweep -> {
            int width = sweep.vectors();
            int operands = rows * width;
            eachSum(rows, width, (sum, vector) -> sweep.load(sum, LEFT, vector));
            asm.move(LEFT, argument(0));
            asm.move(RIGHT, argument(2));
            asm.move(COUNTER, argument(1));
            asm.whileAtLeast(COUNTER, 1, () -> {
                for (int vector = 0; vector < width; vector++) {
                    sweep.loadAhead(operands + vector, RIGHT, vector);
                }
                for (int row = 0; row < rows; row++) {
                    asm.broadcast(factor, LEFT.at((long) row * Panel.PITCH));
                    for (int vector = 0; vector < width; vector++) {
                        asm.op(VFMADD231PS, row * width + vector, factor, operands + vector);
                    }
                }
                asm.add(LEFT, Float.BYTES);
                asm.add(RIGHT, argument(3));
            });
            eachSum(rows, width, (sum, vector) -> sweep.store(LEFT, vector, sum));
        });
        return asm.finish();
    }

    /** Visits each register of the tile with its vector's number, while {@code LEFT} points at its row of c. */
    private void eachSum(int rows, int width, BiConsumer<Integer, Integer> action) {
        asm.move(LEFT, argument(5));
        for (int row = 0; row < rows; row++) {
            for (int vector = 0; vector < width; vector++) {
                action.accept(row * width + vector, vector);
            }
            asm.add(LEFT, argument(6));
        }
    }

    /** The arguments of {@link VectorOps#rankUpdate}, then the bytes of a key and of an update. */
    Routine rankUpdate() {
        int decay = 8;
        int key = 9;
        int update = 10;
        Gpr columns = argument(1);
        asm.broadcast(decay, argument(1));
        asm.repeat(argument(6), () -> {
            asm.move(columns, argument(7));
            Sweep.over(asm, columns, 8, sweep -> {
                for (int vector = 0; vector < sweep.vectors(); vector++) {
                    sweep.loadAhead(vector, argument(0), vector);
                    asm.op(VMULPS, vector, vector, decay);
                }
                asm.move(LEFT, argument(2));
                asm.move(RIGHT, argument(3));
                asm.move(COUNTER, argument(4));
                asm.whileAtLeast(COUNTER, 1, () -> {
                    asm.broadcast(key, LEFT.at(0));
                    for (int vector = 0; vector < sweep.vectors(); vector++) {
                        sweep.load(update, RIGHT, vector);
                        asm.op(VFMADD231PS, vector, key, update);
                    }
                    asm.add(LEFT, argument(8));
                    asm.add(RIGHT, argument(9));
                });
                for (int vector = 0; vector < sweep.vectors(); vector++) {
                    sweep.store(argument(5), vector, vector);
                }
            });
            asm.add(argument(0), argument(9));
            asm.add(argument(5), argument(9));
            asm.add(argument(2), Float.BYTES);
        });
        return asm.finish();
    }

    /**
     * The arguments of {@link VectorOps#substitute}, but the first is the last term. Registers 0 to 3 are u, and 4 to 7
     * o.
     */
    Routine substitute() {
        int beta = 8;
        int decay = 9;
        int correction = 10;
        int values = 11;
        int solveWeight = 12;
        int readOutWeight = 13;
        asm.broadcast(beta, argument(5));
        asm.broadcast(decay, argument(6));
        asm.op(VMULPS, correction, beta, decay);
        Sweep.over(asm, argument(9), 4, sweep -> {
            for (int u = 0; u < sweep.vectors(); u++) {
                sweep.load(u, argument(2), u);
                asm.op(VMULPS, u, u, beta);
                sweep.load(values, argument(3), u);
                asm.op(VFNMADD231PS, u, values, correction);
                sweep.load(4 + u, argument(4), u);
                asm.op(VMULPS, 4 + u, 4 + u, decay);
            }
            asm.move(LEFT, argument(0));
            asm.move(COUNTER, argument(1));
            asm.whileAtLeast(COUNTER, 1, () -> {
                asm.load(RIGHT, LEFT.at(VectorOps.TERM_VALUES));
                asm.broadcast(solveWeight, LEFT.at(VectorOps.TERM_SOLVE_WEIGHT));
                asm.broadcast(readOutWeight, LEFT.at(VectorOps.TERM_READ_OUT_WEIGHT));
                for (int u = 0; u < sweep.vectors(); u++) {
                    sweep.load(values, RIGHT, u);
                    asm.op(VFMADD231PS, u, values, solveWeight);
                    asm.op(VFMADD231PS, 4 + u, values, readOutWeight);
                }
                asm.add(LEFT, -VectorOps.TERM_BYTES);
            });
            asm.broadcast(readOutWeight, LEFT.at(VectorOps.TERM_READ_OUT_WEIGHT));
            for (int u = 0; u < sweep.vectors(); u++) {
                sweep.store(argument(7), u, u);
                asm.op(VFMADD231PS, 4 + u, u, readOutWeight);
                sweep.store(argument(8), u, 4 + u);
            }
        });
        return asm.finish();
    }
}
