package io.github.treewy.core.internal.cpu.matmul.panama.format;

import io.github.treewy.core.internal.cpu.matmul.panama.code.FloatLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.IntLanes;

/**
 * A format whose codes are unsigned, one in each byte, and within 127 of the code that stands for 0.
 *
 * <p>A lane is read as a number in base 256 with signed digits. One shift drops the digits above a part's. Those below
 * stay as a fraction, which saves masking them: {@code value(p) = 2^24 digit(p) + value(p - 1) / 256}.
 */
interface DigitFormat extends Format {
    IntLanes codes(Block block, int at);

    default int zero() {
        return 0;
    }

    @Override
    default FloatLanes value(Block block, int at, int part) {
        return codes(block, at)
                .minus(zero() * 0x01010101)
                .left(24 - Byte.SIZE * part)
                .toFloats();
    }

    @Override
    default float gain() {
        return 0x1p-24f;
    }

    @Override
    default float carry() {
        return 0x1p-8f;
    }
}
