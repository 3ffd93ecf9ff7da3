package io.github.treewy.model.internal.tensor;

import java.nio.ByteBuffer;

/** Writes 4-bit codes as the kernels read them. */
final class Nibbles {

    static final int RUN = 32;

    private Nibbles() {}

    /** Appends 32 codes, the first 16 in the low halves of the bytes. */
    static void put(byte[] codes, int first, ByteBuffer out) {
        for (int i = first; i < first + RUN / 2; i++) {
            out.put((byte) ((codes[i] & 15) | codes[i + RUN / 2] << 4));
        }
    }
}
