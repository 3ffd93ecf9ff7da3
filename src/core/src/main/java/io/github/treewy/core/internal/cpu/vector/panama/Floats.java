package io.github.treewy.core.internal.cpu.vector.panama;

import static io.github.treewy.core.internal.cpu.memory.Memory.ADDRESS_MASK;
import static io.github.treewy.core.internal.cpu.memory.Memory.MEMORY;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.FLOATS;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.LANES;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.ORDER;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.VECTOR_BYTES;
import static jdk.incubator.vector.FloatVector.fromMemorySegment;

import io.github.treewy.core.internal.cpu.memory.Memory;
import java.lang.foreign.MemorySegment;
import jdk.incubator.vector.FloatVector;
import jdk.incubator.vector.VectorOperators;

/**
 * Loops over {@code length} floats at an address. An output may be the same memory as an input.
 *
 * <p>Here and in the other vector loops, the Vector API is called directly: the JIT always inlines its methods, while a
 * helper of ours may be left out of a large caller, and then every vector that crosses it is allocated.
 */
public final class Floats {
    private Floats() {}

    public static void copy(long from, long to, int length) {
        MemorySegment.copy(MEMORY, from, MEMORY, to, 4L * length);
    }

    public static void clear(long address, int length) {
        int i = 0;
        for (; i <= length - LANES; i += LANES) {
            FloatVector.zero(FLOATS).intoMemorySegment(MEMORY, (address & ADDRESS_MASK) + 4L * i, ORDER);
        }
        for (; i < length; i++) {
            Memory.set(address + 4L * i, 0);
        }
    }

    public static float dot(long x, long y, int length) {
        FloatVector even = FloatVector.zero(FLOATS);
        FloatVector odd = even;
        int i = 0;
        for (; i <= length - 2 * LANES; i += 2 * LANES) {
            long a = (x & ADDRESS_MASK) + 4L * i;
            long b = (y & ADDRESS_MASK) + 4L * i;
            even = fromMemorySegment(FLOATS, MEMORY, a, ORDER).fma(fromMemorySegment(FLOATS, MEMORY, b, ORDER), even);
            odd = fromMemorySegment(FLOATS, MEMORY, a + VECTOR_BYTES, ORDER)
                    .fma(fromMemorySegment(FLOATS, MEMORY, b + VECTOR_BYTES, ORDER), odd);
        }
        float sum = Simd.sum(even.add(odd));
        for (; i < length; i++) {
            sum += Memory.get(x + 4L * i) * Memory.get(y + 4L * i);
        }
        return sum;
    }

    /** {@code out = factor x}. */
    public static void scale(long x, float factor, long out, int length) {
        int i = 0;
        for (; i <= length - LANES; i += LANES) {
            fromMemorySegment(FLOATS, MEMORY, (x & ADDRESS_MASK) + 4L * i, ORDER)
                    .mul(factor)
                    .intoMemorySegment(MEMORY, (out & ADDRESS_MASK) + 4L * i, ORDER);
        }
        for (; i < length; i++) {
            Memory.set(out + 4L * i, Memory.get(x + 4L * i) * factor);
        }
    }

    /** {@code out += factor x}. */
    public static void addScaled(long x, float factor, long out, int length) {
        combine(x, factor, out, 1, out, length);
    }

    /** {@code out = a x + b y}. */
    public static void combine(long x, float a, long y, float b, long out, int length) {
        int i = 0;
        for (; i <= length - LANES; i += LANES) {
            fromMemorySegment(FLOATS, MEMORY, (x & ADDRESS_MASK) + 4L * i, ORDER)
                    .fma(
                            FloatVector.broadcast(FLOATS, a),
                            fromMemorySegment(FLOATS, MEMORY, (y & ADDRESS_MASK) + 4L * i, ORDER)
                                    .mul(b))
                    .intoMemorySegment(MEMORY, (out & ADDRESS_MASK) + 4L * i, ORDER);
        }
        for (; i < length; i++) {
            Memory.set(out + 4L * i, Math.fma(Memory.get(x + 4L * i), a, Memory.get(y + 4L * i) * b));
        }
    }

    /** {@code out = (factor x) y}. */
    public static void multiply(long x, float factor, long y, long out, int length) {
        int i = 0;
        for (; i <= length - LANES; i += LANES) {
            fromMemorySegment(FLOATS, MEMORY, (x & ADDRESS_MASK) + 4L * i, ORDER)
                    .mul(factor)
                    .mul(fromMemorySegment(FLOATS, MEMORY, (y & ADDRESS_MASK) + 4L * i, ORDER))
                    .intoMemorySegment(MEMORY, (out & ADDRESS_MASK) + 4L * i, ORDER);
        }
        for (; i < length; i++) {
            Memory.set(out + 4L * i, Memory.get(x + 4L * i) * factor * Memory.get(y + 4L * i));
        }
    }

    /** {@code out += x y}. */
    public static void addProduct(long x, long y, long out, int length) {
        int i = 0;
        for (; i <= length - LANES; i += LANES) {
            long to = (out & ADDRESS_MASK) + 4L * i;
            fromMemorySegment(FLOATS, MEMORY, (x & ADDRESS_MASK) + 4L * i, ORDER)
                    .fma(
                            fromMemorySegment(FLOATS, MEMORY, (y & ADDRESS_MASK) + 4L * i, ORDER),
                            fromMemorySegment(FLOATS, MEMORY, to, ORDER))
                    .intoMemorySegment(MEMORY, to, ORDER);
        }
        for (; i < length; i++) {
            Memory.set(
                    out + 4L * i, Math.fma(Memory.get(x + 4L * i), Memory.get(y + 4L * i), Memory.get(out + 4L * i)));
        }
    }

    /** The largest value that is not NaN, or negative infinity. */
    public static float max(long x, int length) {
        FloatVector largest = FloatVector.broadcast(FLOATS, Float.NEGATIVE_INFINITY);
        int i = 0;
        for (; i <= length - LANES; i += LANES) {
            FloatVector values = fromMemorySegment(FLOATS, MEMORY, (x & ADDRESS_MASK) + 4L * i, ORDER);
            largest = largest.blend(values, largest.lt(values));
        }
        float max = largest.reduceLanes(VectorOperators.MAX);
        for (; i < length; i++) {
            float value = Memory.get(x + 4L * i);
            max = value > max ? value : max;
        }
        return max;
    }
}
