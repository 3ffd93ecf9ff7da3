package io.github.treewy.core.internal.cpu.vector.panama;

import static io.github.treewy.core.internal.cpu.memory.Memory.ADDRESS_MASK;
import static io.github.treewy.core.internal.cpu.memory.Memory.INT;
import static io.github.treewy.core.internal.cpu.memory.Memory.MEMORY;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.FLOATS;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.INTS;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.ORDER;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.ROLLED;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.ROLLED_MASK;
import static jdk.incubator.vector.FloatVector.fromMemorySegment;

import io.github.treewy.core.internal.cpu.memory.Panel;
import jdk.incubator.vector.FloatVector;
import jdk.incubator.vector.IntVector;

/** {@link Tiles} that are one vector wide: for leftover columns, and for a page of keys on 512-bit vectors. */
final class NarrowTiles {
    private static final long PITCH = Panel.PITCH;

    private NarrowTiles() {}

    static void add8x1(long a, int depth, long b, long bPitch, long c, long cPitch) {
        long row0 = c & ADDRESS_MASK;
        long row1 = (row0 + cPitch) & ADDRESS_MASK;
        long row2 = (row1 + cPitch) & ADDRESS_MASK;
        long row3 = (row2 + cPitch) & ADDRESS_MASK;
        long row4 = (row3 + cPitch) & ADDRESS_MASK;
        long row5 = (row4 + cPitch) & ADDRESS_MASK;
        long row6 = (row5 + cPitch) & ADDRESS_MASK;
        long row7 = (row6 + cPitch) & ADDRESS_MASK;
        FloatVector c00 = fromMemorySegment(FLOATS, MEMORY, row0, ORDER);
        FloatVector c10 = fromMemorySegment(FLOATS, MEMORY, row1, ORDER);
        FloatVector c20 = fromMemorySegment(FLOATS, MEMORY, row2, ORDER);
        FloatVector c30 = fromMemorySegment(FLOATS, MEMORY, row3, ORDER);
        FloatVector c40 = fromMemorySegment(FLOATS, MEMORY, row4, ORDER);
        FloatVector c50 = fromMemorySegment(FLOATS, MEMORY, row5, ORDER);
        FloatVector c60 = fromMemorySegment(FLOATS, MEMORY, row6, ORDER);
        FloatVector c70 = fromMemorySegment(FLOATS, MEMORY, row7, ORDER);
        long left = a & ADDRESS_MASK;
        long right = b & ADDRESS_MASK;
        for (int i = 0; i < (depth & ROLLED_MASK) * ROLLED; i += ROLLED) {
            FloatVector b0 = fromMemorySegment(FLOATS, MEMORY, right, ORDER);
            FloatVector a0 = IntVector.broadcast(INTS, MEMORY.get(INT, left)).reinterpretAsFloats();
            c00 = a0.fma(b0, c00);
            FloatVector a1 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + PITCH)).reinterpretAsFloats();
            c10 = a1.fma(b0, c10);
            FloatVector a2 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + 2 * PITCH)).reinterpretAsFloats();
            c20 = a2.fma(b0, c20);
            FloatVector a3 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + 3 * PITCH)).reinterpretAsFloats();
            c30 = a3.fma(b0, c30);
            FloatVector a4 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + 4 * PITCH)).reinterpretAsFloats();
            c40 = a4.fma(b0, c40);
            FloatVector a5 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + 5 * PITCH)).reinterpretAsFloats();
            c50 = a5.fma(b0, c50);
            FloatVector a6 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + 6 * PITCH)).reinterpretAsFloats();
            c60 = a6.fma(b0, c60);
            FloatVector a7 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + 7 * PITCH)).reinterpretAsFloats();
            c70 = a7.fma(b0, c70);
            left = (left + Float.BYTES) & ADDRESS_MASK;
            right = (right + bPitch) & ADDRESS_MASK;
        }
        c00.intoMemorySegment(MEMORY, row0, ORDER);
        c10.intoMemorySegment(MEMORY, row1, ORDER);
        c20.intoMemorySegment(MEMORY, row2, ORDER);
        c30.intoMemorySegment(MEMORY, row3, ORDER);
        c40.intoMemorySegment(MEMORY, row4, ORDER);
        c50.intoMemorySegment(MEMORY, row5, ORDER);
        c60.intoMemorySegment(MEMORY, row6, ORDER);
        c70.intoMemorySegment(MEMORY, row7, ORDER);
    }

    static void add4x1(long a, int depth, long b, long bPitch, long c, long cPitch) {
        long row0 = c & ADDRESS_MASK;
        long row1 = (row0 + cPitch) & ADDRESS_MASK;
        long row2 = (row1 + cPitch) & ADDRESS_MASK;
        long row3 = (row2 + cPitch) & ADDRESS_MASK;
        FloatVector c00 = fromMemorySegment(FLOATS, MEMORY, row0, ORDER);
        FloatVector c10 = fromMemorySegment(FLOATS, MEMORY, row1, ORDER);
        FloatVector c20 = fromMemorySegment(FLOATS, MEMORY, row2, ORDER);
        FloatVector c30 = fromMemorySegment(FLOATS, MEMORY, row3, ORDER);
        long left = a & ADDRESS_MASK;
        long right = b & ADDRESS_MASK;
        for (int i = 0; i < (depth & ROLLED_MASK) * ROLLED; i += ROLLED) {
            FloatVector b0 = fromMemorySegment(FLOATS, MEMORY, right, ORDER);
            FloatVector a0 = IntVector.broadcast(INTS, MEMORY.get(INT, left)).reinterpretAsFloats();
            c00 = a0.fma(b0, c00);
            FloatVector a1 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + PITCH)).reinterpretAsFloats();
            c10 = a1.fma(b0, c10);
            FloatVector a2 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + 2 * PITCH)).reinterpretAsFloats();
            c20 = a2.fma(b0, c20);
            FloatVector a3 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + 3 * PITCH)).reinterpretAsFloats();
            c30 = a3.fma(b0, c30);
            left = (left + Float.BYTES) & ADDRESS_MASK;
            right = (right + bPitch) & ADDRESS_MASK;
        }
        c00.intoMemorySegment(MEMORY, row0, ORDER);
        c10.intoMemorySegment(MEMORY, row1, ORDER);
        c20.intoMemorySegment(MEMORY, row2, ORDER);
        c30.intoMemorySegment(MEMORY, row3, ORDER);
    }

    static void add1x1(long a, int depth, long b, long bPitch, long c) {
        long row0 = c & ADDRESS_MASK;
        FloatVector c00 = fromMemorySegment(FLOATS, MEMORY, row0, ORDER);
        long left = a & ADDRESS_MASK;
        long right = b & ADDRESS_MASK;
        for (int i = 0; i < (depth & ROLLED_MASK) * ROLLED; i += ROLLED) {
            FloatVector b0 = fromMemorySegment(FLOATS, MEMORY, right, ORDER);
            FloatVector a0 = IntVector.broadcast(INTS, MEMORY.get(INT, left)).reinterpretAsFloats();
            c00 = a0.fma(b0, c00);
            left = (left + Float.BYTES) & ADDRESS_MASK;
            right = (right + bPitch) & ADDRESS_MASK;
        }
        c00.intoMemorySegment(MEMORY, row0, ORDER);
    }
}
