package io.github.treewy.core.internal.cpu.matmul.panama.code;

import io.github.treewy.core.internal.cpu.vector.panama.Simd;
import jdk.incubator.vector.VectorSpecies;

/** The vectors of a kernel. */
public final class Lanes {
    public static final int COUNT = Simd.LANES;
    /** The bytes of a vector, and so the values that one load of byte codes brings. */
    public static final int STEP = COUNT * Float.BYTES;

    /** Looking a half up takes no vector arithmetic, which is what the kernels run out of. */
    static final Expression HALF_TABLE = Expression.constant(float[].class, halves());

    static final Expression FLOAT = species(float.class);
    static final Expression INT = species(int.class);
    static final Expression LONG = species(long.class);

    private Lanes() {}

    private static Expression species(Class<?> element) {
        return Expression.constant(VectorSpecies.class, VectorSpecies.of(element, Simd.FLOATS.vectorShape()));
    }

    private static float[] halves() {
        float[] halves = new float[1 << Short.SIZE];
        for (int bits = 0; bits < halves.length; bits++) {
            halves[bits] = Float.float16ToFloat((short) bits);
        }
        return halves;
    }
}
