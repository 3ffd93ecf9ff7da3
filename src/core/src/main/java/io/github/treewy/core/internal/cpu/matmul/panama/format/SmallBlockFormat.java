package io.github.treewy.core.internal.cpu.matmul.panama.format;

import io.github.treewy.core.internal.cpu.matmul.panama.code.Address;
import io.github.treewy.core.internal.cpu.matmul.panama.code.FloatLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.IntLanes;
import io.github.treewy.core.internal.cpu.matmul.panama.code.Lanes;

/** Q4_0, and Q4_1, Q5_0 and Q5_1, which add an offset, a fifth bit or both. */
record SmallBlockFormat(int blockBytes, boolean offset, boolean fifthBit) implements DigitFormat {
    private static final int[] FIRST_BITS = {0, 4, 8, 12, 16, 20, 24, 28};

    @Override
    public IntLanes codes(Block block, int at) {
        return Runs.join(run -> codes(block.start().plus((long) run * blockBytes + (offset ? 4 : 2)), at));
    }

    private IntLanes codes(Address bits, int at) {
        if (!fifthBit) {
            return Nibbles.spread(bits, at);
        }
        // A lane takes its four bits, and the product copies each to bit 4 of its own byte.
        IntLanes fifth = bits.broadcastInt()
                .right(IntLanes.of(FIRST_BITS, at / PARTS))
                .and(0xF)
                .times(0x02040810);
        return Nibbles.spread(bits.plus(Integer.BYTES), at).or(fifth.and(0x10101010));
    }

    @Override
    public int zero() {
        return offset ? 0 : fifthBit ? 16 : 8;
    }

    @Override
    public FloatLanes scale(Block block, int at) {
        return Runs.halves(block.start(), blockBytes);
    }

    @Override
    public int runs() {
        return offset ? Lanes.COUNT : 0;
    }

    @Override
    public FloatLanes minimums(Address block, int run) {
        return Runs.halves(block.plus(2), blockBytes).times(FloatLanes.of(-1));
    }

    @Override
    public FloatLanes stepMinimums(Block block, Address minimums, int at) {
        return minimums.floats();
    }
}
