package io.github.treewy.core.internal.cpu.memory;

import static io.github.treewy.core.internal.cpu.memory.Memory.MEMORY;

import java.lang.foreign.ValueLayout;

/** Conversions between floats and their upper halves, rounding to nearest even. */
public final class Bf16 {
    public static final int QUIET_NAN = 0x7FC0;

    private Bf16() {}

    public static float get(long address) {
        return Float.intBitsToFloat(MEMORY.get(ValueLayout.JAVA_SHORT_UNALIGNED, address) << 16);
    }

    public static void set(long address, float value) {
        int bits = Float.floatToRawIntBits(value);
        int rounded = Float.isNaN(value) ? QUIET_NAN : (bits + 0x7FFF + (bits >>> 16 & 1)) >>> 16;
        MEMORY.set(ValueLayout.JAVA_SHORT_UNALIGNED, address, (short) rounded);
    }
}
