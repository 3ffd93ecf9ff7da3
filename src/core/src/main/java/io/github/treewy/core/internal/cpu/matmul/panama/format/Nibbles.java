package io.github.treewy.core.internal.cpu.matmul.panama.format;

import io.github.treewy.core.internal.cpu.matmul.panama.code.Address;
import io.github.treewy.core.internal.cpu.matmul.panama.code.IntLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Lanes;
import io.github.treewy.core.internal.spi.WeightType;
import io.github.treewy.core.internal.weights.WeightDecoder;
import java.util.function.IntFunction;

/** Spreads 32 nibbles that lie in 16 bytes, the low ones first, over 32 bytes. */
final class Nibbles {

    /** What {@link #levels} adds to each level. */
    static final int ZERO_LEVEL = 128;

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

    /** The same for each run of a step, with every nibble replaced by the type's level for it. */
    static IntLanes levels(WeightType type, IntFunction<Address> bytesOfRun, int at) {
        int[] table = new int[Lanes.COUNT];
        for (int code = 0; code < 16; code++) {
            table[code / 4] |= (WeightDecoder.level(type, code) + ZERO_LEVEL) << (code % 4 * Byte.SIZE);
        }
        return Runs.join(run -> spread(bytesOfRun.apply(run), at)).lookUp(IntLanes.of(table, 0));
    }

    private static IntLanes pair(Address bytes, int[] mask) {
        return bytes.broadcastPair().right(IntLanes.of(SHIFTS, 0)).and(IntLanes.of(mask, 0));
    }
}
