package io.github.treewy.core.internal.cpu.matmul.panama.format;

import io.github.treewy.core.internal.cpu.matmul.panama.code.Address;
import io.github.treewy.core.internal.cpu.matmul.panama.code.IntLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Lanes;

/** Spreads 32 nibbles that lie in 16 bytes, the low ones first, over 32 bytes. */
final class Nibbles {
    private static final int[] FIRST_PAIR = {0x0F0F0F0F, 0x0F0F0F0F, 0, 0, 0x0F0F0F0F, 0x0F0F0F0F, 0, 0};
    private static final int[] SECOND_PAIR = {0, 0, 0x0F0F0F0F, 0x0F0F0F0F, 0, 0, 0x0F0F0F0F, 0x0F0F0F0F};
    private static final int[] SHIFTS = {0, 0, 0, 0, 4, 4, 4, 4};

    private Nibbles() {}

    /** The step from value {@code at} of the 32. One load of 32 bytes could run off the end of the file. */
    static IntLanes spread(Address bytes, int at) {
        if (Lanes.STEP == 16) {
            return bytes.ints().right(at / 4).and(0x0F0F0F0F);
        }
        return pair(bytes, FIRST_PAIR).or(pair(bytes.plus(Long.BYTES), SECOND_PAIR));
    }

    private static IntLanes pair(Address bytes, int[] mask) {
        return bytes.broadcastPair().right(IntLanes.of(SHIFTS, 0)).and(IntLanes.of(mask, 0));
    }
}
