package io.github.treewy.core.internal.cpu.vector.panama;

import static io.github.treewy.core.internal.cpu.memory.Memory.ADDRESS_MASK;
import static io.github.treewy.core.internal.cpu.memory.Memory.INT;
import static io.github.treewy.core.internal.cpu.memory.Memory.MEMORY;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.FLOATS;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.INTS;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.ORDER;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.ROLLED;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.ROLLED_MASK;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.VECTOR_BYTES;
import static jdk.incubator.vector.FloatVector.fromMemorySegment;

import io.github.treewy.core.internal.cpu.memory.Panel;
import jdk.incubator.vector.FloatVector;
import jdk.incubator.vector.IntVector;

/**
 * The register tiles of {@link SmallProduct}, named by rows and vectors. They are written out because the JIT keeps only
 * local variables in registers. A float is broadcast as an int, which the JIT loads and spreads in one instruction.
 */
final class Tiles {
    private static final long PITCH = Panel.PITCH;

    private Tiles() {}

    static void add4x4(long a, int depth, long b, long bPitch, long c, long cPitch) {
        long row0 = c & ADDRESS_MASK;
        long row1 = (row0 + cPitch) & ADDRESS_MASK;
        long row2 = (row1 + cPitch) & ADDRESS_MASK;
        long row3 = (row2 + cPitch) & ADDRESS_MASK;
        FloatVector c00 = fromMemorySegment(FLOATS, MEMORY, row0, ORDER);
        FloatVector c01 = fromMemorySegment(FLOATS, MEMORY, row0 + VECTOR_BYTES, ORDER);
        FloatVector c02 = fromMemorySegment(FLOATS, MEMORY, row0 + 2L * VECTOR_BYTES, ORDER);
        FloatVector c03 = fromMemorySegment(FLOATS, MEMORY, row0 + 3L * VECTOR_BYTES, ORDER);
        FloatVector c10 = fromMemorySegment(FLOATS, MEMORY, row1, ORDER);
        FloatVector c11 = fromMemorySegment(FLOATS, MEMORY, row1 + VECTOR_BYTES, ORDER);
        FloatVector c12 = fromMemorySegment(FLOATS, MEMORY, row1 + 2L * VECTOR_BYTES, ORDER);
        FloatVector c13 = fromMemorySegment(FLOATS, MEMORY, row1 + 3L * VECTOR_BYTES, ORDER);
        FloatVector c20 = fromMemorySegment(FLOATS, MEMORY, row2, ORDER);
        FloatVector c21 = fromMemorySegment(FLOATS, MEMORY, row2 + VECTOR_BYTES, ORDER);
        FloatVector c22 = fromMemorySegment(FLOATS, MEMORY, row2 + 2L * VECTOR_BYTES, ORDER);
        FloatVector c23 = fromMemorySegment(FLOATS, MEMORY, row2 + 3L * VECTOR_BYTES, ORDER);
        FloatVector c30 = fromMemorySegment(FLOATS, MEMORY, row3, ORDER);
        FloatVector c31 = fromMemorySegment(FLOATS, MEMORY, row3 + VECTOR_BYTES, ORDER);
        FloatVector c32 = fromMemorySegment(FLOATS, MEMORY, row3 + 2L * VECTOR_BYTES, ORDER);
        FloatVector c33 = fromMemorySegment(FLOATS, MEMORY, row3 + 3L * VECTOR_BYTES, ORDER);
        long left = a & ADDRESS_MASK;
        long right = b & ADDRESS_MASK;
        for (int i = 0; i < (depth & ROLLED_MASK) * ROLLED; i += ROLLED) {
            FloatVector b0 = fromMemorySegment(FLOATS, MEMORY, right, ORDER);
            FloatVector b1 = fromMemorySegment(FLOATS, MEMORY, right + VECTOR_BYTES, ORDER);
            FloatVector b2 = fromMemorySegment(FLOATS, MEMORY, right + 2L * VECTOR_BYTES, ORDER);
            FloatVector b3 = fromMemorySegment(FLOATS, MEMORY, right + 3L * VECTOR_BYTES, ORDER);
            FloatVector a0 = IntVector.broadcast(INTS, MEMORY.get(INT, left)).reinterpretAsFloats();
            c00 = a0.fma(b0, c00);
            c01 = a0.fma(b1, c01);
            c02 = a0.fma(b2, c02);
            c03 = a0.fma(b3, c03);
            FloatVector a1 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + PITCH)).reinterpretAsFloats();
            c10 = a1.fma(b0, c10);
            c11 = a1.fma(b1, c11);
            c12 = a1.fma(b2, c12);
            c13 = a1.fma(b3, c13);
            FloatVector a2 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + 2 * PITCH)).reinterpretAsFloats();
            c20 = a2.fma(b0, c20);
            c21 = a2.fma(b1, c21);
            c22 = a2.fma(b2, c22);
            c23 = a2.fma(b3, c23);
            FloatVector a3 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + 3 * PITCH)).reinterpretAsFloats();
            c30 = a3.fma(b0, c30);
            c31 = a3.fma(b1, c31);
            c32 = a3.fma(b2, c32);
            c33 = a3.fma(b3, c33);
            left = (left + Float.BYTES) & ADDRESS_MASK;
            right = (right + bPitch) & ADDRESS_MASK;
        }
        c00.intoMemorySegment(MEMORY, row0, ORDER);
        c01.intoMemorySegment(MEMORY, row0 + VECTOR_BYTES, ORDER);
        c02.intoMemorySegment(MEMORY, row0 + 2L * VECTOR_BYTES, ORDER);
        c03.intoMemorySegment(MEMORY, row0 + 3L * VECTOR_BYTES, ORDER);
        c10.intoMemorySegment(MEMORY, row1, ORDER);
        c11.intoMemorySegment(MEMORY, row1 + VECTOR_BYTES, ORDER);
        c12.intoMemorySegment(MEMORY, row1 + 2L * VECTOR_BYTES, ORDER);
        c13.intoMemorySegment(MEMORY, row1 + 3L * VECTOR_BYTES, ORDER);
        c20.intoMemorySegment(MEMORY, row2, ORDER);
        c21.intoMemorySegment(MEMORY, row2 + VECTOR_BYTES, ORDER);
        c22.intoMemorySegment(MEMORY, row2 + 2L * VECTOR_BYTES, ORDER);
        c23.intoMemorySegment(MEMORY, row2 + 3L * VECTOR_BYTES, ORDER);
        c30.intoMemorySegment(MEMORY, row3, ORDER);
        c31.intoMemorySegment(MEMORY, row3 + VECTOR_BYTES, ORDER);
        c32.intoMemorySegment(MEMORY, row3 + 2L * VECTOR_BYTES, ORDER);
        c33.intoMemorySegment(MEMORY, row3 + 3L * VECTOR_BYTES, ORDER);
    }

    static void add6x2(long a, int depth, long b, long bPitch, long c, long cPitch) {
        long row0 = c & ADDRESS_MASK;
        long row1 = (row0 + cPitch) & ADDRESS_MASK;
        long row2 = (row1 + cPitch) & ADDRESS_MASK;
        long row3 = (row2 + cPitch) & ADDRESS_MASK;
        long row4 = (row3 + cPitch) & ADDRESS_MASK;
        long row5 = (row4 + cPitch) & ADDRESS_MASK;
        FloatVector c00 = fromMemorySegment(FLOATS, MEMORY, row0, ORDER);
        FloatVector c01 = fromMemorySegment(FLOATS, MEMORY, row0 + VECTOR_BYTES, ORDER);
        FloatVector c10 = fromMemorySegment(FLOATS, MEMORY, row1, ORDER);
        FloatVector c11 = fromMemorySegment(FLOATS, MEMORY, row1 + VECTOR_BYTES, ORDER);
        FloatVector c20 = fromMemorySegment(FLOATS, MEMORY, row2, ORDER);
        FloatVector c21 = fromMemorySegment(FLOATS, MEMORY, row2 + VECTOR_BYTES, ORDER);
        FloatVector c30 = fromMemorySegment(FLOATS, MEMORY, row3, ORDER);
        FloatVector c31 = fromMemorySegment(FLOATS, MEMORY, row3 + VECTOR_BYTES, ORDER);
        FloatVector c40 = fromMemorySegment(FLOATS, MEMORY, row4, ORDER);
        FloatVector c41 = fromMemorySegment(FLOATS, MEMORY, row4 + VECTOR_BYTES, ORDER);
        FloatVector c50 = fromMemorySegment(FLOATS, MEMORY, row5, ORDER);
        FloatVector c51 = fromMemorySegment(FLOATS, MEMORY, row5 + VECTOR_BYTES, ORDER);
        long left = a & ADDRESS_MASK;
        long right = b & ADDRESS_MASK;
        for (int i = 0; i < (depth & ROLLED_MASK) * ROLLED; i += ROLLED) {
            FloatVector b0 = fromMemorySegment(FLOATS, MEMORY, right, ORDER);
            FloatVector b1 = fromMemorySegment(FLOATS, MEMORY, right + VECTOR_BYTES, ORDER);
            FloatVector a0 = IntVector.broadcast(INTS, MEMORY.get(INT, left)).reinterpretAsFloats();
            c00 = a0.fma(b0, c00);
            c01 = a0.fma(b1, c01);
            FloatVector a1 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + PITCH)).reinterpretAsFloats();
            c10 = a1.fma(b0, c10);
            c11 = a1.fma(b1, c11);
            FloatVector a2 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + 2 * PITCH)).reinterpretAsFloats();
            c20 = a2.fma(b0, c20);
            c21 = a2.fma(b1, c21);
            FloatVector a3 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + 3 * PITCH)).reinterpretAsFloats();
            c30 = a3.fma(b0, c30);
            c31 = a3.fma(b1, c31);
            FloatVector a4 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + 4 * PITCH)).reinterpretAsFloats();
            c40 = a4.fma(b0, c40);
            c41 = a4.fma(b1, c41);
            FloatVector a5 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + 5 * PITCH)).reinterpretAsFloats();
            c50 = a5.fma(b0, c50);
            c51 = a5.fma(b1, c51);
            left = (left + Float.BYTES) & ADDRESS_MASK;
            right = (right + bPitch) & ADDRESS_MASK;
        }
        c00.intoMemorySegment(MEMORY, row0, ORDER);
        c01.intoMemorySegment(MEMORY, row0 + VECTOR_BYTES, ORDER);
        c10.intoMemorySegment(MEMORY, row1, ORDER);
        c11.intoMemorySegment(MEMORY, row1 + VECTOR_BYTES, ORDER);
        c20.intoMemorySegment(MEMORY, row2, ORDER);
        c21.intoMemorySegment(MEMORY, row2 + VECTOR_BYTES, ORDER);
        c30.intoMemorySegment(MEMORY, row3, ORDER);
        c31.intoMemorySegment(MEMORY, row3 + VECTOR_BYTES, ORDER);
        c40.intoMemorySegment(MEMORY, row4, ORDER);
        c41.intoMemorySegment(MEMORY, row4 + VECTOR_BYTES, ORDER);
        c50.intoMemorySegment(MEMORY, row5, ORDER);
        c51.intoMemorySegment(MEMORY, row5 + VECTOR_BYTES, ORDER);
    }

    static void add4x2(long a, int depth, long b, long bPitch, long c, long cPitch) {
        long row0 = c & ADDRESS_MASK;
        long row1 = (row0 + cPitch) & ADDRESS_MASK;
        long row2 = (row1 + cPitch) & ADDRESS_MASK;
        long row3 = (row2 + cPitch) & ADDRESS_MASK;
        FloatVector c00 = fromMemorySegment(FLOATS, MEMORY, row0, ORDER);
        FloatVector c01 = fromMemorySegment(FLOATS, MEMORY, row0 + VECTOR_BYTES, ORDER);
        FloatVector c10 = fromMemorySegment(FLOATS, MEMORY, row1, ORDER);
        FloatVector c11 = fromMemorySegment(FLOATS, MEMORY, row1 + VECTOR_BYTES, ORDER);
        FloatVector c20 = fromMemorySegment(FLOATS, MEMORY, row2, ORDER);
        FloatVector c21 = fromMemorySegment(FLOATS, MEMORY, row2 + VECTOR_BYTES, ORDER);
        FloatVector c30 = fromMemorySegment(FLOATS, MEMORY, row3, ORDER);
        FloatVector c31 = fromMemorySegment(FLOATS, MEMORY, row3 + VECTOR_BYTES, ORDER);
        long left = a & ADDRESS_MASK;
        long right = b & ADDRESS_MASK;
        for (int i = 0; i < (depth & ROLLED_MASK) * ROLLED; i += ROLLED) {
            FloatVector b0 = fromMemorySegment(FLOATS, MEMORY, right, ORDER);
            FloatVector b1 = fromMemorySegment(FLOATS, MEMORY, right + VECTOR_BYTES, ORDER);
            FloatVector a0 = IntVector.broadcast(INTS, MEMORY.get(INT, left)).reinterpretAsFloats();
            c00 = a0.fma(b0, c00);
            c01 = a0.fma(b1, c01);
            FloatVector a1 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + PITCH)).reinterpretAsFloats();
            c10 = a1.fma(b0, c10);
            c11 = a1.fma(b1, c11);
            FloatVector a2 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + 2 * PITCH)).reinterpretAsFloats();
            c20 = a2.fma(b0, c20);
            c21 = a2.fma(b1, c21);
            FloatVector a3 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + 3 * PITCH)).reinterpretAsFloats();
            c30 = a3.fma(b0, c30);
            c31 = a3.fma(b1, c31);
            left = (left + Float.BYTES) & ADDRESS_MASK;
            right = (right + bPitch) & ADDRESS_MASK;
        }
        c00.intoMemorySegment(MEMORY, row0, ORDER);
        c01.intoMemorySegment(MEMORY, row0 + VECTOR_BYTES, ORDER);
        c10.intoMemorySegment(MEMORY, row1, ORDER);
        c11.intoMemorySegment(MEMORY, row1 + VECTOR_BYTES, ORDER);
        c20.intoMemorySegment(MEMORY, row2, ORDER);
        c21.intoMemorySegment(MEMORY, row2 + VECTOR_BYTES, ORDER);
        c30.intoMemorySegment(MEMORY, row3, ORDER);
        c31.intoMemorySegment(MEMORY, row3 + VECTOR_BYTES, ORDER);
    }

    static void add2x4(long a, int depth, long b, long bPitch, long c, long cPitch) {
        long row0 = c & ADDRESS_MASK;
        long row1 = (row0 + cPitch) & ADDRESS_MASK;
        FloatVector c00 = fromMemorySegment(FLOATS, MEMORY, row0, ORDER);
        FloatVector c01 = fromMemorySegment(FLOATS, MEMORY, row0 + VECTOR_BYTES, ORDER);
        FloatVector c02 = fromMemorySegment(FLOATS, MEMORY, row0 + 2L * VECTOR_BYTES, ORDER);
        FloatVector c03 = fromMemorySegment(FLOATS, MEMORY, row0 + 3L * VECTOR_BYTES, ORDER);
        FloatVector c10 = fromMemorySegment(FLOATS, MEMORY, row1, ORDER);
        FloatVector c11 = fromMemorySegment(FLOATS, MEMORY, row1 + VECTOR_BYTES, ORDER);
        FloatVector c12 = fromMemorySegment(FLOATS, MEMORY, row1 + 2L * VECTOR_BYTES, ORDER);
        FloatVector c13 = fromMemorySegment(FLOATS, MEMORY, row1 + 3L * VECTOR_BYTES, ORDER);
        long left = a & ADDRESS_MASK;
        long right = b & ADDRESS_MASK;
        for (int i = 0; i < (depth & ROLLED_MASK) * ROLLED; i += ROLLED) {
            FloatVector b0 = fromMemorySegment(FLOATS, MEMORY, right, ORDER);
            FloatVector b1 = fromMemorySegment(FLOATS, MEMORY, right + VECTOR_BYTES, ORDER);
            FloatVector b2 = fromMemorySegment(FLOATS, MEMORY, right + 2L * VECTOR_BYTES, ORDER);
            FloatVector b3 = fromMemorySegment(FLOATS, MEMORY, right + 3L * VECTOR_BYTES, ORDER);
            FloatVector a0 = IntVector.broadcast(INTS, MEMORY.get(INT, left)).reinterpretAsFloats();
            c00 = a0.fma(b0, c00);
            c01 = a0.fma(b1, c01);
            c02 = a0.fma(b2, c02);
            c03 = a0.fma(b3, c03);
            FloatVector a1 =
                    IntVector.broadcast(INTS, MEMORY.get(INT, left + PITCH)).reinterpretAsFloats();
            c10 = a1.fma(b0, c10);
            c11 = a1.fma(b1, c11);
            c12 = a1.fma(b2, c12);
            c13 = a1.fma(b3, c13);
            left = (left + Float.BYTES) & ADDRESS_MASK;
            right = (right + bPitch) & ADDRESS_MASK;
        }
        c00.intoMemorySegment(MEMORY, row0, ORDER);
        c01.intoMemorySegment(MEMORY, row0 + VECTOR_BYTES, ORDER);
        c02.intoMemorySegment(MEMORY, row0 + 2L * VECTOR_BYTES, ORDER);
        c03.intoMemorySegment(MEMORY, row0 + 3L * VECTOR_BYTES, ORDER);
        c10.intoMemorySegment(MEMORY, row1, ORDER);
        c11.intoMemorySegment(MEMORY, row1 + VECTOR_BYTES, ORDER);
        c12.intoMemorySegment(MEMORY, row1 + 2L * VECTOR_BYTES, ORDER);
        c13.intoMemorySegment(MEMORY, row1 + 3L * VECTOR_BYTES, ORDER);
    }
}
