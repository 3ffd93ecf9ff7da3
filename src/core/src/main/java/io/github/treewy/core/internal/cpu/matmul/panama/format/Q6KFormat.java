package io.github.treewy.core.internal.cpu.matmul.panama.format;

import io.github.treewy.core.internal.cpu.matmul.panama.code.FloatLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.IntLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Lanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Scalar;

/** Q6_K. Each run of 16 values has a signed byte as its scale, so the two halves of a 256-bit step differ. */
record Q6KFormat() implements DigitFormat {
    private static final int[] SCALE_SHIFTS = {24, 24, 24, 24, 16, 16, 16, 16, 8, 8, 8, 8, 0, 0, 0, 0};

    @Override
    public int blockValues() {
        return 256;
    }

    /** Half a block, whose shifts are all constants; or with 128-bit vectors a quarter, to keep the kernel small. */
    @Override
    public int roundValues() {
        return Math.min(128, 4 * Lanes.STEP);
    }

    @Override
    public IntLanes codes(Block block, int at) {
        boolean quarters = roundValues() == 64;
        Block half = quarters
                ? new Block(block.start(), block.scales(), block.round().halved())
                : block;
        IntLanes low = half.section(at % 64, 64).ints();
        // A 512-bit load ends with the high bits, since one that started there would leave the block.
        IntLanes high = Runs.PAIRED
                ? Runs.share(half.section(96, 32).ints(), 1, 2)
                : half.section(128 + at % 32, 32).ints();
        if (quarters) {
            Scalar shift = block.round().masked(1).times(4);
            low = low.right(shift);
            high = high.right(shift);
        }
        return low.right(at / 64 * 4)
                .and(0x0F0F0F0F)
                .or(high.left(4 - at / 32 * 2).and(0x30303030));
    }

    @Override
    public int zero() {
        return 32;
    }

    @Override
    public FloatLanes scale(Block block, int at) {
        IntLanes four = block.section(192 + at / 64 * 4, roundValues() / 16).broadcastInt();
        FloatLanes factors = four.left(IntLanes.of(SCALE_SHIFTS, at % 64 / PARTS))
                .signedRight(24)
                .toFloats();
        return factors.times(block.start().plus(208).broadcastHalf());
    }
}
