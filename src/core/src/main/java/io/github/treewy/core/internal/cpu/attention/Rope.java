package io.github.treewy.core.internal.cpu.attention;

import static io.github.treewy.core.internal.cpu.memory.Memory.MEMORY;
import static io.github.treewy.core.internal.cpu.vector.VectorOps.VECTOR_OPS;

import io.github.treewy.core.internal.cpu.CpuMachine;
import io.github.treewy.core.internal.cpu.memory.Matrix;
import io.github.treewy.core.internal.spi.AttentionShape;
import io.github.treewy.core.internal.spi.BatchMetadata;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.Arrays;

/** The rotations of a batch's rows. Layers share them, so a step takes each sine once. */
final class Rope {
    private final float[] frequencies;
    private final int[] positions;
    /** For each row, its cosines and then its sines. */
    private final Matrix turns;

    private final float[] turn;

    Rope(CpuMachine machine, AttentionShape shape) {
        frequencies = shape.frequencies();
        positions = new int[machine.limits().rows()];
        Arrays.fill(positions, Integer.MIN_VALUE);
        turn = new float[2 * frequencies.length];
        turns = machine.allocate("rotations", positions.length, turn.length);
    }

    void update(BatchMetadata metadata) {
        for (int row = 0; row < metadata.rows(); row++) {
            int position = metadata.row(row, BatchMetadata.POSITION);
            if (position != positions[row]) {
                for (int i = 0; i < frequencies.length; i++) {
                    float angle = position * frequencies[i];
                    turn[i] = (float) Math.cos(angle);
                    turn[frequencies.length + i] = (float) Math.sin(angle);
                }
                MemorySegment.copy(turn, 0, MEMORY, ValueLayout.JAVA_FLOAT_UNALIGNED, turns.row(row), turn.length);
                positions[row] = position;
            }
        }
    }

    /** Turns a head in place. */
    void rotate(int row, long head) {
        int pairs = frequencies.length;
        VECTOR_OPS.rotate(head, head + 4L * pairs, turns.row(row), turns.at(row, pairs), pairs);
    }
}
