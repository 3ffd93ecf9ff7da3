package io.github.treewy.core.internal.cpu.matmul.panama.format;

import io.github.treewy.core.internal.cpu.matmul.panama.code.Address;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Code;
import io.github.treewy.core.internal.cpu.matmul.panama.code.FloatLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.IntLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Lanes;
import io.github.treewy.core.internal.spi.WeightType;

/** IQ4_XS. A nibble picks one of 16 levels, and each run of 32 values has a signed 6-bit scale. */
record Iq4Format() implements DigitFormat {
    private static final int[] LOW_SHIFTS = {0, 4, 8, 12, 16, 20, 24, 28};
    private static final int[] HIGH_SHIFTS = {12, 14, 16, 18, 20, 22, 24, 26};

    @Override
    public int blockValues() {
        return 256;
    }

    @Override
    public int roundValues() {
        return Runs.STEP_VALUES;
    }

    @Override
    public void unpackScales(Code code, Address block, Address scales) {
        for (int run = 0; run < 8; run += Lanes.COUNT) {
            IntLanes low = block.plus(4).broadcastInt().right(IntLanes.of(LOW_SHIFTS, run));
            IntLanes high = block.broadcastInt().right(IntLanes.of(HIGH_SHIFTS, run));
            FloatLanes factors = low.and(15).or(high.and(48)).minus(32).toFloats();
            code.store(scales.plus((long) run * Float.BYTES), factors.times(block.broadcastHalf()));
        }
    }

    @Override
    public IntLanes codes(Block block, int at) {
        return Nibbles.levels(WeightType.IQ4_XS, run -> block.section(8 + 16 * run, roundValues() / 2), at);
    }

    @Override
    public int zero() {
        return Nibbles.ZERO_LEVEL;
    }

    @Override
    public FloatLanes scale(Block block, int at) {
        return Runs.floats(block.scales().plus(block.round().times(roundValues() / Runs.VALUES * 4L)), 4);
    }
}
