package io.github.treewy.core.internal.cpu.vector.panama;

import static io.github.treewy.core.internal.cpu.memory.Memory.ADDRESS_MASK;
import static io.github.treewy.core.internal.cpu.memory.Memory.MEMORY;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.FLOATS;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.LANES;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.ORDER;
import static jdk.incubator.vector.FloatVector.fromMemorySegment;

import io.github.treewy.core.internal.cpu.memory.Memory;
import io.github.treewy.core.internal.cpu.vector.Exp;
import jdk.incubator.vector.FloatVector;
import jdk.incubator.vector.VectorOperators;

/** Loops built on {@link Exp}. */
public final class Exponentials {

    private Exponentials() {}

    /** Writes {@code exp(x - shift)} and returns its sum. {@code out} may be {@code x}. */
    public static float expSum(long x, float shift, long out, int length) {
        FloatVector sums = FloatVector.zero(FLOATS);
        int i = 0;
        for (; i <= length - LANES; i += LANES) {
            FloatVector y = fromMemorySegment(FLOATS, MEMORY, (x & ADDRESS_MASK) + 4L * i, ORDER)
                    .sub(shift);
            FloatVector e = exp(y);
            e.intoMemorySegment(MEMORY, (out & ADDRESS_MASK) + 4L * i, ORDER);
            sums = sums.add(e);
        }
        float sum = Simd.sum(sums);
        for (; i < length; i++) {
            float e = Exp.of(Memory.get(x + 4L * i) - shift);
            Memory.set(out + 4L * i, e);
            sum += e;
        }
        return sum;
    }

    /** {@code out = x sigmoid(gate)}, which is SiLU where the two are the same. {@code out} may be either. */
    public static void gate(long x, long gate, long out, int length) {
        int i = 0;
        for (; i <= length - LANES; i += LANES) {
            FloatVector e = exp(fromMemorySegment(FLOATS, MEMORY, (gate & ADDRESS_MASK) + 4L * i, ORDER)
                    .neg());
            fromMemorySegment(FLOATS, MEMORY, (x & ADDRESS_MASK) + 4L * i, ORDER)
                    .div(e.add(1))
                    .intoMemorySegment(MEMORY, (out & ADDRESS_MASK) + 4L * i, ORDER);
        }
        for (; i < length; i++) {
            Memory.set(out + 4L * i, Memory.get(x + 4L * i) * Exp.sigmoid(Memory.get(gate + 4L * i)));
        }
    }

    /** {@code 2^n exp(r)} with {@code |r| <= ln(2) / 2}, where the series to the seventh power is exact in fp32. */
    private static FloatVector exp(FloatVector x) {
        FloatVector biased = x.fma(Exp.LOG2_E, Exp.ROUNDER);
        FloatVector n = biased.sub(Exp.ROUNDER);
        FloatVector r = n.fma(FloatVector.broadcast(FLOATS, -Exp.LN2_HIGH), x);
        r = n.fma(FloatVector.broadcast(FLOATS, -Exp.LN2_LOW), r);
        FloatVector one = FloatVector.broadcast(FLOATS, 1f);
        FloatVector series = r.fma(1f / 5040, 1f / 720)
                .fma(r, FloatVector.broadcast(FLOATS, 1f / 120))
                .fma(r, FloatVector.broadcast(FLOATS, 1f / 24))
                .fma(r, FloatVector.broadcast(FLOATS, 1f / 6))
                .fma(r, FloatVector.broadcast(FLOATS, 1f / 2))
                .fma(r, one)
                .fma(r, one);
        FloatVector power =
                biased.reinterpretAsInts().lanewise(VectorOperators.LSHL, 23).reinterpretAsFloats();
        return series.mul(power)
                .blend(0f, x.lt(-Exp.LIMIT))
                .blend(Float.POSITIVE_INFINITY, x.compare(VectorOperators.GT, Exp.LIMIT));
    }
}
