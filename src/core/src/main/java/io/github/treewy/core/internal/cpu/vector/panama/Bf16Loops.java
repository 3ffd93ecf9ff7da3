package io.github.treewy.core.internal.cpu.vector.panama;

import static io.github.treewy.core.internal.cpu.memory.Memory.ADDRESS_MASK;
import static io.github.treewy.core.internal.cpu.memory.Memory.MEMORY;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.INTS;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.LANES;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.ORDER;

import io.github.treewy.core.internal.cpu.memory.Bf16;
import io.github.treewy.core.internal.cpu.memory.Memory;
import jdk.incubator.vector.IntVector;
import jdk.incubator.vector.ShortVector;
import jdk.incubator.vector.VectorOperators;
import jdk.incubator.vector.VectorShape;
import jdk.incubator.vector.VectorSpecies;

/** {@link Bf16} for runs of values. */
final class Bf16Loops {
    private static final VectorSpecies<Short> HALVES =
            VectorSpecies.of(short.class, VectorShape.forBitSize(LANES * Short.SIZE));

    private Bf16Loops() {}

    static void widen(long from, long to, int length) {
        int i = 0;
        for (; i <= length - LANES; i += LANES) {
            ShortVector.fromMemorySegment(HALVES, MEMORY, (from & ADDRESS_MASK) + 2L * i, ORDER)
                    .convertShape(VectorOperators.S2I, INTS, 0)
                    .reinterpretAsInts()
                    .lanewise(VectorOperators.LSHL, 16)
                    .intoMemorySegment(MEMORY, (to & ADDRESS_MASK) + 4L * i, ORDER);
        }
        for (; i < length; i++) {
            Memory.set(to + 4L * i, Bf16.get(from + 2L * i));
        }
    }

    static void narrow(long from, long to, int length) {
        int i = 0;
        for (; i <= length - LANES; i += LANES) {
            IntVector bits = IntVector.fromMemorySegment(INTS, MEMORY, (from & ADDRESS_MASK) + 4L * i, ORDER);
            IntVector odd = bits.lanewise(VectorOperators.LSHR, 16).and(1);
            bits.add(odd.add(0x7FFF))
                    .lanewise(VectorOperators.LSHR, 16)
                    .blend(Bf16.QUIET_NAN, bits.and(Integer.MAX_VALUE).compare(VectorOperators.GT, 0x7F800000))
                    .convertShape(VectorOperators.I2S, HALVES, 0)
                    .intoMemorySegment(MEMORY, (to & ADDRESS_MASK) + 2L * i, ORDER);
        }
        for (; i < length; i++) {
            Bf16.set(to + 2L * i, Memory.get(from + 4L * i));
        }
    }
}
