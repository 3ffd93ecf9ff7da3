package io.github.treewy.core.internal.cpu.vector.panama;

import static io.github.treewy.core.internal.cpu.memory.Memory.MEMORY;

import io.github.treewy.core.internal.cpu.memory.Memory;
import io.github.treewy.core.internal.cpu.vector.VectorOps;
import java.lang.foreign.ValueLayout;

/** {@link VectorOps} on the Vector API. */
public final class PanamaOps implements VectorOps {
    @Override
    public void copy(long from, long to, int length) {
        Floats.copy(from, to, length);
    }

    @Override
    public void clear(long address, int length) {
        Floats.clear(address, length);
    }

    @Override
    public void prefetch(long address, long bytes) {
        Prefetch.read(address, bytes);
    }

    @Override
    public float dot(long x, long y, int length) {
        return Floats.dot(x, y, length);
    }

    @Override
    public float max(long x, int length) {
        return Floats.max(x, length);
    }

    @Override
    public void scale(long x, float factor, long out, int length) {
        Floats.scale(x, factor, out, length);
    }

    @Override
    public void addScaled(long x, float factor, long out, int length) {
        Floats.addScaled(x, factor, out, length);
    }

    @Override
    public void multiply(long x, float factor, long y, long out, int length) {
        Floats.multiply(x, factor, y, out, length);
    }

    @Override
    public void addProduct(long x, long y, long out, int length) {
        Floats.addProduct(x, y, out, length);
    }

    @Override
    public float expSum(long x, float shift, long out, int length) {
        return Exponentials.expSum(x, shift, out, length);
    }

    @Override
    public void gate(long x, long gate, long out, int length) {
        Exponentials.gate(x, gate, out, length);
    }

    @Override
    public void widen(long from, long to, int length) {
        Bf16Loops.widen(from, to, length);
    }

    @Override
    public void narrow(long from, long to, int length) {
        Bf16Loops.narrow(from, to, length);
    }

    @Override
    public void addMatrixProduct(long a, int rows, int depth, long b, long bPitch, int columns, long c, long cPitch) {
        SmallProduct.add(a, rows, depth, b, bPitch, columns, c, cPitch);
    }

    @Override
    public void twoDots(long x, long y, long z, int length, long out) {
        DeltaLoops.twoDots(x, y, z, length, out);
    }

    @Override
    public void substitute(
            long terms,
            int ancestors,
            long v,
            long byKey,
            long byQuery,
            float beta,
            float decay,
            long u,
            long o,
            int length) {
        DeltaLoops.substitute(terms, ancestors, v, byKey, byQuery, beta, decay, u, o, length);
    }

    @Override
    public void rankUpdate(long from, float decay, long keys, long updates, int count, long to, int dk, int dv) {
        DeltaLoops.rankUpdate(from, decay, keys, updates, count, to, dk, dv);
    }

    @Override
    public int indexAbove(long x, float bound, int length) {
        int index = 0;
        while (index < length && !(Memory.get(x + 4L * index) > bound)) {
            index++;
        }
        return index;
    }

    @Override
    public void rotate(long x, long y, long cosines, long sines, int pairs) {
        for (long at = 0; at < 4L * pairs; at += Float.BYTES) {
            float first = Memory.get(x + at);
            float second = Memory.get(y + at);
            Memory.set(x + at, first * Memory.get(cosines + at) - second * Memory.get(sines + at));
            Memory.set(y + at, second * Memory.get(cosines + at) + first * Memory.get(sines + at));
        }
    }

    @Override
    public void copyStrided(long from, long fromStep, long to, long toStep, int elementBytes, int count) {
        for (int i = 0; i < count; i++) {
            if (elementBytes == Float.BYTES) {
                MEMORY.set(Memory.INT, to + i * toStep, MEMORY.get(Memory.INT, from + i * fromStep));
            } else {
                ValueLayout.OfShort half = ValueLayout.JAVA_SHORT_UNALIGNED;
                MEMORY.set(half, to + i * toStep, MEMORY.get(half, from + i * fromStep));
            }
        }
    }
}
