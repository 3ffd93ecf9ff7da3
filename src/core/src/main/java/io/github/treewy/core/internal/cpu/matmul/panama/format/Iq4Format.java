package io.github.treewy.core.internal.cpu.matmul.panama.format;

import io.github.treewy.core.internal.cpu.matmul.panama.code.Address;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Code;
import io.github.treewy.core.internal.cpu.matmul.panama.code.FloatLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.IntLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Lanes;
import io.github.treewy.core.internal.weights.WeightDecoder;

/** IQ4_XS. A nibble picks one of 16 levels, and each run of 32 values has a signed 6-bit scale. */
record Iq4Format() implements DigitFormat {
    private static final int ZERO = 128;
    private static final int[] LEVELS = levels();
    private static final int[] LOW_SHIFTS = {0, 4, 8, 12, 16, 20, 24, 28};
    private static final int[] HIGH_SHIFTS = {12, 14, 16, 18, 20, 22, 24, 26};

    private static int[] levels() {
        int[] packed = new int[Lanes.COUNT];
        for (int code = 0; code < 16; code++) {
            packed[code / 4] |= (WeightDecoder.iq4Level(code) + ZERO) << (code % 4 * Byte.SIZE);
        }
        return packed;
    }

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
        return Runs.join(run -> Nibbles.spread(block.section(8 + 16 * run, roundValues() / 2), at))
                .lookUp(IntLanes.of(LEVELS, 0));
    }

    @Override
    public int zero() {
        return ZERO;
    }

    @Override
    public FloatLanes scale(Block block, int at) {
        return Runs.floats(block.scales().plus(block.round().times(roundValues() / Runs.VALUES * 4L)), 4);
    }
}
