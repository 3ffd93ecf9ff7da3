package io.github.treewy.core.internal.cpu.vector.panama;

import static io.github.treewy.core.internal.cpu.memory.Memory.ADDRESS_MASK;
import static io.github.treewy.core.internal.cpu.memory.Memory.INT;
import static io.github.treewy.core.internal.cpu.memory.Memory.MEMORY;
import static io.github.treewy.core.internal.cpu.vector.VectorOps.TERM_BYTES;
import static io.github.treewy.core.internal.cpu.vector.VectorOps.TERM_READ_OUT_WEIGHT;
import static io.github.treewy.core.internal.cpu.vector.VectorOps.TERM_SOLVE_WEIGHT;
import static io.github.treewy.core.internal.cpu.vector.VectorOps.TERM_VALUES;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.FLOATS;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.INTS;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.LANES;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.ORDER;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.ROLLED;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.ROLLED_MASK;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.VECTOR_BYTES;
import static jdk.incubator.vector.FloatVector.fromMemorySegment;

import io.github.treewy.core.internal.cpu.memory.Memory;
import io.github.treewy.core.internal.cpu.vector.VectorOps;
import java.lang.foreign.ValueLayout;
import jdk.incubator.vector.FloatVector;
import jdk.incubator.vector.IntVector;

/** The delta rule's part of {@link VectorOps}. */
final class DeltaLoops {
    private static final int TILE = 4 * LANES;

    private DeltaLoops() {}

    static void twoDots(long other, long key, long query, int dk, long out) {
        FloatVector k0 = FloatVector.zero(FLOATS);
        FloatVector k1 = k0;
        FloatVector q0 = k0;
        FloatVector q1 = k0;
        int steps = (dk / (2 * LANES)) & ROLLED_MASK;
        long k = key & ADDRESS_MASK;
        long q = query & ADDRESS_MASK;
        long x = other & ADDRESS_MASK;
        for (int step = 0; step < steps * ROLLED; step += ROLLED) {
            FloatVector x0 = fromMemorySegment(FLOATS, MEMORY, x, ORDER);
            FloatVector x1 = fromMemorySegment(FLOATS, MEMORY, x + VECTOR_BYTES, ORDER);
            k0 = x0.fma(fromMemorySegment(FLOATS, MEMORY, k, ORDER), k0);
            k1 = x1.fma(fromMemorySegment(FLOATS, MEMORY, k + VECTOR_BYTES, ORDER), k1);
            q0 = x0.fma(fromMemorySegment(FLOATS, MEMORY, q, ORDER), q0);
            q1 = x1.fma(fromMemorySegment(FLOATS, MEMORY, q + VECTOR_BYTES, ORDER), q1);
            k = (k + 2L * VECTOR_BYTES) & ADDRESS_MASK;
            q = (q + 2L * VECTOR_BYTES) & ADDRESS_MASK;
            x = (x + 2L * VECTOR_BYTES) & ADDRESS_MASK;
        }
        float keyDot = Simd.sum(k0.add(k1));
        float queryDot = Simd.sum(q0.add(q1));
        for (int i = 0; i < dk % (2 * LANES); i++) {
            keyDot += Memory.get(x + 4L * i) * Memory.get(k + 4L * i);
            queryDot += Memory.get(x + 4L * i) * Memory.get(q + 4L * i);
        }
        Memory.set(out, keyDot);
        Memory.set(out + Long.BYTES, queryDot);
    }

    static void substitute(
            long own,
            int ancestors,
            long v,
            long byKey,
            long byQuery,
            float beta,
            float decay,
            long u,
            long o,
            int dv) {
        int column = 0;
        for (; column <= dv - TILE; column += TILE) {
            tile(own, ancestors, 4L * column, v, byKey, byQuery, u, o, beta, decay);
        }
        if (column < dv) {
            long at = 4L * column;
            Floats.combine(byKey + at, -beta * decay, v + at, beta, u + at, dv - column);
            Floats.scale(byQuery + at, decay, o + at, dv - column);
            addAncestors(own, ancestors, at, u + at, o + at, dv - column);
        }
    }

    private static void addAncestors(long own, int ancestors, long offset, long u, long o, int length) {
        for (int i = ancestors; i >= 0; i--) {
            long entry = own + (long) i * TERM_BYTES;
            long term = MEMORY.get(ValueLayout.JAVA_LONG_UNALIGNED, entry + TERM_VALUES) + offset;
            if (i > 0) {
                Floats.addScaled(term, Memory.get(entry + TERM_SOLVE_WEIGHT), u, length);
            }
            Floats.addScaled(term, Memory.get(entry + TERM_READ_OUT_WEIGHT), o, length);
        }
    }

    private static void tile(
            long own,
            int ancestors,
            long offset,
            long v,
            long byKey,
            long byQuery,
            long u,
            long o,
            float beta,
            float decay) {
        long value = (v + offset) & ADDRESS_MASK;
        long keyed = (byKey + offset) & ADDRESS_MASK;
        long queried = (byQuery + offset) & ADDRESS_MASK;
        FloatVector correction = FloatVector.broadcast(FLOATS, -beta * decay);
        FloatVector u0 = fromMemorySegment(FLOATS, MEMORY, keyed, ORDER)
                .fma(correction, fromMemorySegment(FLOATS, MEMORY, value, ORDER).mul(beta));
        FloatVector u1 = fromMemorySegment(FLOATS, MEMORY, keyed + VECTOR_BYTES, ORDER)
                .fma(
                        correction,
                        fromMemorySegment(FLOATS, MEMORY, value + VECTOR_BYTES, ORDER)
                                .mul(beta));
        FloatVector u2 = fromMemorySegment(FLOATS, MEMORY, keyed + 2L * VECTOR_BYTES, ORDER)
                .fma(
                        correction,
                        fromMemorySegment(FLOATS, MEMORY, value + 2L * VECTOR_BYTES, ORDER)
                                .mul(beta));
        FloatVector u3 = fromMemorySegment(FLOATS, MEMORY, keyed + 3L * VECTOR_BYTES, ORDER)
                .fma(
                        correction,
                        fromMemorySegment(FLOATS, MEMORY, value + 3L * VECTOR_BYTES, ORDER)
                                .mul(beta));
        FloatVector o0 = fromMemorySegment(FLOATS, MEMORY, queried, ORDER).mul(decay);
        FloatVector o1 =
                fromMemorySegment(FLOATS, MEMORY, queried + VECTOR_BYTES, ORDER).mul(decay);
        FloatVector o2 = fromMemorySegment(FLOATS, MEMORY, queried + 2L * VECTOR_BYTES, ORDER)
                .mul(decay);
        FloatVector o3 = fromMemorySegment(FLOATS, MEMORY, queried + 3L * VECTOR_BYTES, ORDER)
                .mul(decay);
        long entry = (own + (long) ancestors * TERM_BYTES) & ADDRESS_MASK;
        for (int i = 0; i < (ancestors & ROLLED_MASK) * ROLLED; i += ROLLED) {
            long term = (MEMORY.get(ValueLayout.JAVA_LONG_UNALIGNED, entry + TERM_VALUES) + offset) & ADDRESS_MASK;
            FloatVector solveWeight = IntVector.broadcast(INTS, MEMORY.get(INT, entry + TERM_SOLVE_WEIGHT))
                    .reinterpretAsFloats();
            FloatVector readOutWeight = IntVector.broadcast(INTS, MEMORY.get(INT, entry + TERM_READ_OUT_WEIGHT))
                    .reinterpretAsFloats();
            FloatVector a0 = fromMemorySegment(FLOATS, MEMORY, term, ORDER);
            u0 = a0.fma(solveWeight, u0);
            o0 = a0.fma(readOutWeight, o0);
            FloatVector a1 = fromMemorySegment(FLOATS, MEMORY, term + VECTOR_BYTES, ORDER);
            u1 = a1.fma(solveWeight, u1);
            o1 = a1.fma(readOutWeight, o1);
            FloatVector a2 = fromMemorySegment(FLOATS, MEMORY, term + 2L * VECTOR_BYTES, ORDER);
            u2 = a2.fma(solveWeight, u2);
            o2 = a2.fma(readOutWeight, o2);
            FloatVector a3 = fromMemorySegment(FLOATS, MEMORY, term + 3L * VECTOR_BYTES, ORDER);
            u3 = a3.fma(solveWeight, u3);
            o3 = a3.fma(readOutWeight, o3);
            entry = (entry - TERM_BYTES) & ADDRESS_MASK;
        }
        FloatVector ownWeight = IntVector.broadcast(INTS, MEMORY.get(INT, entry + TERM_READ_OUT_WEIGHT))
                .reinterpretAsFloats();
        long solved = (u + offset) & ADDRESS_MASK;
        long output = (o + offset) & ADDRESS_MASK;
        u0.intoMemorySegment(MEMORY, solved, ORDER);
        u1.intoMemorySegment(MEMORY, solved + VECTOR_BYTES, ORDER);
        u2.intoMemorySegment(MEMORY, solved + 2L * VECTOR_BYTES, ORDER);
        u3.intoMemorySegment(MEMORY, solved + 3L * VECTOR_BYTES, ORDER);
        u0.fma(ownWeight, o0).intoMemorySegment(MEMORY, output, ORDER);
        u1.fma(ownWeight, o1).intoMemorySegment(MEMORY, output + VECTOR_BYTES, ORDER);
        u2.fma(ownWeight, o2).intoMemorySegment(MEMORY, output + 2L * VECTOR_BYTES, ORDER);
        u3.fma(ownWeight, o3).intoMemorySegment(MEMORY, output + 3L * VECTOR_BYTES, ORDER);
    }

    static void rankUpdate(long from, float decay, long keys, long updates, int length, long to, int dk, int dv) {
        long pitch = 4L * dv;
        long keyPitch = 4L * dk;
        int tiled = dv - dv % TILE;
        int pairs = tiled == 0 ? 0 : dk / 2;
        for (int pair = 0; pair < pairs; pair++) {
            twoRows(
                    updates,
                    pitch,
                    keyPitch,
                    length,
                    decay,
                    from + pair * pitch,
                    to + pair * pitch,
                    keys + 4L * pair,
                    4 * tiled,
                    pairs);
        }
        for (int row = tiled == dv ? 2 * pairs : 0; row < dk; row++) {
            int column = row < 2 * pairs ? tiled : 0;
            long offset = row * pitch + 4L * column;
            Floats.scale(from + offset, decay, to + offset, dv - column);
            for (int node = 0; node < length; node++) {
                float key = Memory.get(keys + node * keyPitch + 4L * row);
                Floats.addScaled(updates + node * pitch + 4L * column, key, to + offset, dv - column);
            }
        }
    }

    /** Rows half a state apart make two sequential streams, which memory serves faster than one. */
    private static void twoRows(
            long firstUpdate,
            long pitch,
            long keyPitch,
            int length,
            float decay,
            long from,
            long to,
            long firstKey,
            int bytes,
            int gap) {

        int nodes = length & ROLLED_MASK;
        FloatVector scale = FloatVector.broadcast(FLOATS, decay);
        for (int offset = 0; offset < bytes; offset += 4 * VECTOR_BYTES) {
            long upper = (from + offset) & ADDRESS_MASK;
            long lower = (upper + gap * pitch) & ADDRESS_MASK;
            FloatVector s00 = fromMemorySegment(FLOATS, MEMORY, upper, ORDER).mul(scale);
            FloatVector s01 = fromMemorySegment(FLOATS, MEMORY, upper + VECTOR_BYTES, ORDER)
                    .mul(scale);
            FloatVector s02 = fromMemorySegment(FLOATS, MEMORY, upper + 2L * VECTOR_BYTES, ORDER)
                    .mul(scale);
            FloatVector s03 = fromMemorySegment(FLOATS, MEMORY, upper + 3L * VECTOR_BYTES, ORDER)
                    .mul(scale);
            FloatVector s10 = fromMemorySegment(FLOATS, MEMORY, lower, ORDER).mul(scale);
            FloatVector s11 = fromMemorySegment(FLOATS, MEMORY, lower + VECTOR_BYTES, ORDER)
                    .mul(scale);
            FloatVector s12 = fromMemorySegment(FLOATS, MEMORY, lower + 2L * VECTOR_BYTES, ORDER)
                    .mul(scale);
            FloatVector s13 = fromMemorySegment(FLOATS, MEMORY, lower + 3L * VECTOR_BYTES, ORDER)
                    .mul(scale);
            long key = firstKey & ADDRESS_MASK;
            long update = (firstUpdate + offset) & ADDRESS_MASK;
            for (int i = 0; i < nodes * ROLLED; i += ROLLED) {
                FloatVector k0 = IntVector.broadcast(INTS, MEMORY.get(INT, key)).reinterpretAsFloats();
                FloatVector k1 = IntVector.broadcast(INTS, MEMORY.get(INT, key + 4L * (gap & ROLLED_MASK)))
                        .reinterpretAsFloats();
                FloatVector u0 = fromMemorySegment(FLOATS, MEMORY, update, ORDER);
                s00 = k0.fma(u0, s00);
                s10 = k1.fma(u0, s10);
                FloatVector u1 = fromMemorySegment(FLOATS, MEMORY, update + VECTOR_BYTES, ORDER);
                s01 = k0.fma(u1, s01);
                s11 = k1.fma(u1, s11);
                FloatVector u2 = fromMemorySegment(FLOATS, MEMORY, update + 2L * VECTOR_BYTES, ORDER);
                s02 = k0.fma(u2, s02);
                s12 = k1.fma(u2, s12);
                FloatVector u3 = fromMemorySegment(FLOATS, MEMORY, update + 3L * VECTOR_BYTES, ORDER);
                s03 = k0.fma(u3, s03);
                s13 = k1.fma(u3, s13);
                key = (key + keyPitch) & ADDRESS_MASK;
                update = (update + pitch) & ADDRESS_MASK;
            }
            upper = (to + offset) & ADDRESS_MASK;
            lower = (upper + gap * pitch) & ADDRESS_MASK;
            s00.intoMemorySegment(MEMORY, upper, ORDER);
            s01.intoMemorySegment(MEMORY, upper + VECTOR_BYTES, ORDER);
            s02.intoMemorySegment(MEMORY, upper + 2L * VECTOR_BYTES, ORDER);
            s03.intoMemorySegment(MEMORY, upper + 3L * VECTOR_BYTES, ORDER);
            s10.intoMemorySegment(MEMORY, lower, ORDER);
            s11.intoMemorySegment(MEMORY, lower + VECTOR_BYTES, ORDER);
            s12.intoMemorySegment(MEMORY, lower + 2L * VECTOR_BYTES, ORDER);
            s13.intoMemorySegment(MEMORY, lower + 3L * VECTOR_BYTES, ORDER);
        }
    }
}
