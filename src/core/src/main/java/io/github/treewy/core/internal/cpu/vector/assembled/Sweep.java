package io.github.treewy.core.internal.cpu.vector.assembled;

import com.github.icedland.iced.x86.MemoryOperand;
import io.github.treewy.core.internal.cpu.x86.Gpr;
import io.github.treewy.core.internal.cpu.x86.VectorAssembler;
import java.util.function.Consumer;

/**
 * One stage of a loop along rows of floats: so many vectors at a time, or single floats in lane 0. A body is written
 * once against this, and assembled for each stage.
 */
record Sweep(VectorAssembler asm, int vectors, boolean scalar) {
    /** Counts the floats that are done. */
    static final Gpr INDEX = Gpr.RAX;

    private static final int LOOKAHEAD = 2048;

    /** Covers {@code length} floats, and uses that register up. Stages halve from {@code widest} vectors down. */
    static void over(VectorAssembler asm, Gpr length, int widest, Consumer<Sweep> body) {
        over(asm, length, widest, body, () -> {});
    }

    /** The same for a reduction, whose lanes are combined before the single floats. */
    static void over(VectorAssembler asm, Gpr length, int widest, Consumer<Sweep> body, Runnable combine) {
        asm.move(INDEX, 0);
        for (int vectors = widest; vectors > 0; vectors /= 2) {
            new Sweep(asm, vectors, false).loop(length, body);
        }
        combine.run();
        new Sweep(asm, 1, true).loop(length, body);
    }

    private void loop(Gpr length, Consumer<Sweep> body) {
        int step = scalar ? 1 : vectors * asm.set().lanes();
        asm.whileAtLeast(length, step, () -> {
            body.accept(this);
            asm.add(INDEX, step);
        });
    }

    void load(int to, Gpr row) {
        loadAhead(to, row, 0);
    }

    /** A row is often in memory or in another core's cache, so this also asks for more of it. */
    void loadAhead(int to, Gpr row, int vector) {
        asm.prefetch(
                row.at(INDEX, Float.BYTES, LOOKAHEAD + (long) vector * asm.set().vectorBytes()));
        load(to, row, vector);
    }

    void load(int to, Gpr row, int vector) {
        if (scalar) {
            asm.loadLane(to, at(row, vector));
        } else {
            asm.load(to, at(row, vector));
        }
    }

    void store(Gpr row, int from) {
        asm.prefetchToWrite(row.at(INDEX, Float.BYTES, LOOKAHEAD));
        store(row, 0, from);
    }

    void store(Gpr row, int vector, int from) {
        if (scalar) {
            asm.storeLane(at(row, vector), from);
        } else {
            asm.store(at(row, vector), from);
        }
    }

    private MemoryOperand at(Gpr row, int vector) {
        return row.at(INDEX, Float.BYTES, (long) vector * asm.set().vectorBytes());
    }
}
