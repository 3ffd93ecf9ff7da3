package io.github.treewy.core.internal.cpu.x86;

import java.util.Locale;

/** The x86-64 extensions that kernels are assembled for, the best first. All include FMA, F16C and BMI2. */
public enum InstructionSet {
    AVX512_BF16(true, true),
    AVX512_VNNI(true, true),
    AVX512(true, false),
    AVX_VNNI(false, true),
    AVX2(false, false);

    private final boolean wide;
    private final boolean vnni;

    InstructionSet(boolean wide, boolean vnni) {
        this.wide = wide;
        this.vnni = vnni;
    }

    /** Whether it has AVX-512's 32 registers of 16 lanes, and not 16 of 8. */
    public boolean wide() {
        return wide;
    }

    /** Whether it has {@code vpdpbusd} and {@code vpdpwssd}. */
    public boolean vnni() {
        return vnni;
    }

    public int lanes() {
        return wide ? 16 : 8;
    }

    public int vectorBytes() {
        return lanes() * Float.BYTES;
    }

    public int registers() {
        return wide ? 32 : 16;
    }

    /** The name that forces it. */
    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }
}
