package io.github.treewy.core.internal.cpu.matmul.panama.format;

import io.github.treewy.core.internal.cpu.matmul.panama.code.Address;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Code;
import io.github.treewy.core.internal.cpu.matmul.panama.code.FloatLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.IntLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Lanes;

/** Q4_K, and Q5_K, which adds a fifth bit. Each run of 32 values has a 6-bit scale and a 6-bit minimum. */
record Q4KFormat(boolean fifthBit) implements DigitFormat {
    // Factors 0 to 3 are the low 6 bits of four bytes. Factors 4 to 7 are the 2 bits left over, above a nibble.
    private static final int[] SHARED_SHIFTS = {0, 8, 16, 24, 2, 10, 18, 26};
    private static final int[] SHARED_BITS = {63, 63, 63, 63, 48, 48, 48, 48};
    private static final int[] NIBBLE_SHIFTS = {0, 0, 0, 0, 0, 8, 16, 24};
    private static final int[] NIBBLE_BITS = {0, 0, 0, 0, 15, 15, 15, 15};

    @Override
    public int blockValues() {
        return 256;
    }

    @Override
    public int roundValues() {
        return 2 * Runs.STEP_VALUES;
    }

    @Override
    public void unpackScales(Code code, Address block, Address scales) {
        for (int run = 0; run < runs(); run += Lanes.COUNT) {
            code.store(scales.plus((long) run * Float.BYTES), factors(block, run, 0));
        }
    }

    @Override
    public IntLanes codes(Block block, int at) {
        if (Runs.PAIRED) {
            return pairedCodes(block, at / Lanes.STEP);
        }
        IntLanes low = block.section((fifthBit ? 48 : 16) + at % 32, 32)
                .ints()
                .right(at / 32 * 4)
                .and(0x0F0F0F0F);
        if (!fifthBit) {
            return low;
        }
        IntLanes high =
                block.start().plus(16 + at % 32).ints().right(block.round().times(2));
        return low.or(high.left(4 - at / 32).and(0x10101010));
    }

    private IntLanes pairedCodes(Block block, int step) {
        IntLanes low = Runs.share(block.section(fifthBit ? 48 : 16, 64).ints(), step, 4)
                .and(0x0F0F0F0F);
        if (!fifthBit) {
            return low;
        }
        IntLanes high = Runs.share(block.start().plus(16).ints(), 0, 1)
                .right(block.round().times(4));
        return low.or(high.left(4 - 2 * step).and(0x10101010));
    }

    @Override
    public FloatLanes scale(Block block, int at) {
        return stored(block, block.scales(), at);
    }

    @Override
    public FloatLanes stepMinimums(Block block, Address minimums, int at) {
        return stored(block, minimums, at);
    }

    private FloatLanes stored(Block block, Address factors, int at) {
        int stride = copies() * Float.BYTES;
        Address round = factors.plus(block.round().times((long) roundValues() / Runs.VALUES * stride));
        return Runs.floats(round.plus((long) (at / Runs.VALUES) * stride), stride);
    }

    @Override
    public int runs() {
        return 8 * copies();
    }

    /** Runs fill whole vectors, so with 16 lanes each counts as two. */
    private static int copies() {
        return Runs.PAIRED ? 2 : 1;
    }

    private static IntLanes byRun(int[] table, int run) {
        return IntLanes.of(lane -> table[(run + lane) / copies()]);
    }

    @Override
    public FloatLanes minimums(Address block, int run) {
        return factors(block, run, 1);
    }

    /** The scales (0) or the minimums (1). */
    private static FloatLanes factors(Address block, int run, int which) {
        IntLanes shared = block.plus(4 + 4 * which).broadcastInt().right(byRun(SHARED_SHIFTS, run));
        IntLanes nibbles =
                block.plus(12).broadcastInt().right(byRun(NIBBLE_SHIFTS, run)).right(4 * which);
        IntLanes sixBits = shared.and(byRun(SHARED_BITS, run)).or(nibbles.and(byRun(NIBBLE_BITS, run)));
        return sixBits.toFloats().times(block.plus(2L * which).broadcastHalf());
    }
}
