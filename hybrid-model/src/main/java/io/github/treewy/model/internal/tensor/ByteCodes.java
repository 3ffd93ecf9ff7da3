package io.github.treewy.model.internal.tensor;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** Works on arrays with a code in each byte, eight codes at a time. A run is 32 codes. */
final class ByteCodes {

    static final int RUN = 32;

    private static final long ONES = 0x0101010101010101L;
    private static final long NIBBLES = 15 * ONES;
    private static final VarHandle OCTETS = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

    private ByteCodes() {}

    /** Sets eight codes to the bytes of a number, the lowest first. */
    static void setBytes(byte[] codes, int first, long bytes) {
        OCTETS.set(codes, first, bytes);
    }

    /** The same for the nibbles of a word. */
    static void setNibbles(byte[] codes, int first, int word) {
        long spread = Integer.toUnsignedLong(word);
        spread = (spread | spread << 16) & 0x0000FFFF0000FFFFL;
        spread = (spread | spread << 8) & 0x00FF00FF00FF00FFL;
        setBytes(codes, first, (spread | spread << 4) & NIBBLES);
    }

    /** Adds to each code of a run, modulo 256. */
    static void raise(byte[] codes, int first, int amount) {
        long added = (amount & 0xFF) * ONES;
        long low = 0x7F * ONES;
        for (int at = first; at < first + RUN; at += Long.BYTES) {
            long octet = octet(codes, at);
            setBytes(codes, at, ((octet & low) + (added & low)) ^ ((octet ^ added) & ~low));
        }
    }

    /** Appends a run's low nibbles as the kernels read them, the first 16 in the low halves of the bytes. */
    static void putNibbles(byte[] codes, int first, ByteBuffer out) {
        for (int at = first; at < first + RUN / 2; at += Long.BYTES) {
            out.putLong((octet(codes, at) & NIBBLES) | (octet(codes, at + RUN / 2) & NIBBLES) << 4);
        }
    }

    /** Bit 4 of each code of a run. The product gathers an octet's bits in its top byte. */
    static int fifthBits(byte[] codes, int first) {
        int bits = 0;
        for (int i = 0; i < RUN; i += Long.BYTES) {
            bits |= (int) (((octet(codes, first + i) >> 4 & ONES) * 0x0102040810204080L) >>> 56) << i;
        }
        return bits;
    }

    private static long octet(byte[] codes, int first) {
        return (long) OCTETS.get(codes, first);
    }
}
