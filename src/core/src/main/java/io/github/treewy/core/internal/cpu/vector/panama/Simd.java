package io.github.treewy.core.internal.cpu.vector.panama;

import static io.github.treewy.core.internal.cpu.memory.Memory.MEMORY;
import static io.github.treewy.core.internal.cpu.vector.panama.Simd.FLOATS;

import io.github.treewy.core.internal.cpu.memory.Memory;
import java.nio.ByteOrder;
import jdk.incubator.vector.FloatVector;
import jdk.incubator.vector.VectorShape;
import jdk.incubator.vector.VectorShuffle;
import jdk.incubator.vector.VectorSpecies;

/** The vector width of the Vector API kernels. */
public final class Simd {
    public static final VectorSpecies<Float> FLOATS = species();
    public static final int LANES = FLOATS.length();
    public static final int VECTOR_BYTES = LANES * Float.BYTES;

    public static final VectorSpecies<Integer> INTS = FLOATS.withLanes(int.class);
    public static final ByteOrder ORDER = ByteOrder.LITTLE_ENDIAN;

    /** A loop whose counter steps by this much is not unrolled by the JIT, which would spill a tile's registers. */
    public static final int ROLLED = 128;

    /** Changes no count of such a loop, but proves that its counter cannot overflow. */
    public static final int ROLLED_MASK = (1 << 23) - 1;

    private static final VectorShuffle<Float> SWAP_1 = swap(1);
    private static final VectorShuffle<Float> SWAP_2 = swap(2);
    private static final VectorShuffle<Float> SWAP_4 = swap(4);
    private static final VectorShuffle<Float> SWAP_8 = swap(8);

    private Simd() {}

    /** The property lets tests run a width that the processor lacks, which the JDK then emulates. */
    private static VectorSpecies<Float> species() {
        int preferred = Math.clamp(FloatVector.SPECIES_PREFERRED.vectorBitSize(), 128, 512);
        int bits = Integer.getInteger("treewy.vectorBits", preferred);
        return VectorSpecies.of(float.class, VectorShape.forBitSize(bits));
    }

    public static FloatVector load(long address) {
        return FloatVector.fromMemorySegment(FLOATS, MEMORY, address, ByteOrder.LITTLE_ENDIAN);
    }

    public static void store(long address, FloatVector values) {
        values.intoMemorySegment(MEMORY, address, ByteOrder.LITTLE_ENDIAN);
    }

    /** Adds lanes in a fixed order. {@code reduceLanes} has none: the interpreter and C2 round its sum differently. */
    public static float sum(FloatVector values) {
        FloatVector sums = values.add(values.rearrange(SWAP_1));
        sums = sums.add(sums.rearrange(SWAP_2));
        if (LANES > 4) {
            sums = sums.add(sums.rearrange(SWAP_4));
        }
        if (LANES > 8) {
            sums = sums.add(sums.rearrange(SWAP_8));
        }
        return sums.lane(0);
    }

    public static float sumAt(long address) {
        return sum(load(address & Memory.ADDRESS_MASK));
    }

    /** Exchanges the lanes that are {@code distance} apart. */
    private static VectorShuffle<Float> swap(int distance) {
        return VectorShuffle.fromOp(FLOATS, lane -> (lane ^ distance) % LANES);
    }
}
